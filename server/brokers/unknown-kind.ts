import type { Protocol } from '../ftn/profile.js';
import { OperatorError } from '../platform/errors.js';
import type { BrokerKind } from './kind.js';

export const unknownProtocol = (protocol: Protocol): string =>
  `This release does not know the broker's protocol "${protocol}", so the broker is refused. Use the release that ` +
  'registered it, or remove it.';

/** For a broker that another release stored. It is never trusted, and can be shown, suspended and removed. */
export function unknownKind(protocol: Protocol): BrokerKind {
  function refuse(): never {
    throw new OperatorError(unknownProtocol(protocol));
  }
  return {
    protocol,
    title: protocol,
    options: {},
    source: {},
    trust: { establish: refuse, expiryOf: () => new Date(0) },
    settingsOf: refuse,
    matchesAddress: () => false,
    auditFacts: () => ({}),
    warnings: () => [unknownProtocol(protocol)],
    describe: (_, { mechanism }) => ({ mechanism, addressesLabel: 'Addresses', options: {}, trust: [], keys: [] }),
    flags: { source: {}, options: {}, read: (_, { save }) => save({}) },
  };
}
