import { X509Certificate } from 'node:crypto';
import type { AuditEvent } from '../audit/event.js';
import { digest } from '../platform/random.js';
import type { BrokerKey } from './broker.js';
import type { BrokerSettings } from './settings.js';
import { statementOf, type Trust } from '../doors/oidc/broker/trust.js';

type Detail = NonNullable<AuditEvent['detail']>;

interface Registered {
  settings: BrokerSettings;
  trust: Trust;
}

const fingerprints = (certificates: string[]): string[] =>
  certificates.map((pem) => new X509Certificate(pem).fingerprint256.replaceAll(':', '').toLowerCase());

/** The SHA-256 of the root that vouches for later statements. */
export function rootFingerprintOf(trust: Trust): string | undefined {
  return trust.mechanism === 'statement-url' && trust.root ? fingerprints([trust.root])[0] : undefined;
}

/** A key can change under the same kid. */
const digestOf = (keys: BrokerKey[]): string => digest(JSON.stringify(keys)).toString('hex');

function factsOf({ settings, trust }: Registered): Partial<Detail> {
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
  if (settings.protocol === 'oidc') {
    const { keys, algorithms, ...plain } = settings;
    return { ...plain, ...origin, ...algorithms, kids: keys.map(({ kid }) => kid), keySetDigest: digestOf(keys) };
  }
  const { metadata, ...plain } = settings;
  return {
    ...plain,
    ...origin,
    entityId: metadata.entityId,
    validUntil: metadata.validUntil,
    signingCertificates: fingerprints(metadata.signingCertificates),
    encryptionCertificates: fingerprints(metadata.encryptionCertificates),
  };
}

/** For the audit trail: the new value of all that differs, with '' for what was unset. */
export function changesBetween(before: Registered | undefined, after: Registered): Detail {
  const old = before ? factsOf(before) : {};
  const current = factsOf(after);
  const changed = Object.keys({ ...old, ...current }).filter(
    (name) => JSON.stringify(old[name]) !== JSON.stringify(current[name]),
  );
  return Object.fromEntries(changed.map((name) => [name, current[name] ?? '']));
}

/** The statement that an operator vouched for. A refresh leaves it out, as some brokers sign one for each request. */
export function vouchedFor(trust: Trust | undefined): Detail {
  const statement = trust && statementOf(trust);
  return statement ? { fingerprint: statement.fingerprint } : {};
}
