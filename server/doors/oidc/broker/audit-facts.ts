import type { BrokerSettings } from '../../../brokers/broker.js';
import { fingerprintOf } from '../../../brokers/certificates.js';
import type { Detail } from '../../../brokers/kind.js';
import { digest } from '../../../platform/random.js';
import type { BrokerKey, OidcBroker } from './broker.js';
import { statementOf, type OidcTrust } from './trust.js';

/** The SHA-256 of the root that vouches for later statements. */
export function rootFingerprintOf(trust: OidcTrust): string | undefined {
  return trust.mechanism === 'statement-url' && trust.root ? fingerprintOf(trust.root) : undefined;
}

/** A key can change under the same kid. */
const digestOf = (keys: BrokerKey[]): string => digest(JSON.stringify(keys)).toString('hex');

export function auditFacts(settings: BrokerSettings<OidcBroker>, trust: OidcTrust): Partial<Detail> {
  const statement = statementOf(trust);
  const origin = {
    mechanism: trust.mechanism,
    url: 'url' in trust ? trust.url : undefined,
    trustRoot: rootFingerprintOf(trust),
    entityId: statement?.entityId,
    federationKids: statement?.federationKeys.map(({ kid }) => kid),
    federationKeysDigest: statement && digestOf(statement.federationKeys),
    signedJwksUri: statement?.metadata.signed_jwks_uri,
  };
  const { keys, algorithms, tlsClientCerts, ...plain } = settings;
  return {
    ...plain,
    ...origin,
    ...algorithms,
    kids: keys.map(({ kid }) => kid),
    keySetDigest: digestOf(keys),
    tlsClientCerts: tlsClientCerts?.map(({ sha256 }) => sha256),
  };
}

/** The statement that an operator vouched for. A refresh leaves it out, as some brokers sign one for each request. */
export function vouchedFor(trust: OidcTrust): Detail {
  const statement = statementOf(trust);
  return statement ? { fingerprint: statement.fingerprint } : {};
}
