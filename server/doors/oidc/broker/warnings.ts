import { expiryWarning } from '../../../brokers/expiry.js';
import type { OidcBroker } from './broker.js';
import { isSameKey } from './public-keys.js';
import { statementExpiryOf, type OidcTrust } from './trust.js';

const REFUSED =
  'The broker is refused, because its statement or signed JWKS has expired or its keys are stale. Run brokers ' +
  'refresh, or give brokers update a current source of keys.';
const PLAIN_JWKS =
  'A plain JWKS URI is deprecated: nothing but TLS vouches for its keys. Ask the broker for an entity statement.';
const SHARED_KEY = 'One key serves both signing and encryption. Ask the broker for separate keys.';

/** Once the statement has expired, the broker's refusal says so. */
function statementWarning(trust: OidcTrust, now: Date): string[] {
  const end = statementExpiryOf(trust);
  if (trust.mechanism !== 'pinned-statement' || !end || end <= now) return [];
  const remedy = 'Ask the broker for the next one, and give it to brokers update --entity-statement.';
  return expiryWarning('The pinned entity statement', end, now, remedy);
}

/** An old certificate beside its successor is no cause for alarm. */
function certificateWarning({ tlsClientCerts }: OidcBroker, now: Date): string[] {
  if (!tlsClientCerts) return [];
  const end = new Date(Math.max(...tlsClientCerts.map(({ expiresAt }) => Date.parse(expiresAt))));
  const remedy = 'Ask the broker for the next one, and give it to brokers update --tls-client-cert.';
  return expiryWarning('The last TLS client certificate', end, now, remedy);
}

export function warnings(broker: OidcBroker, trust: OidcTrust, now: Date): string[] {
  const { keys, trustedUntil } = broker;
  const sharesKey = keys.some((key) => keys.some((other) => key.use !== other.use && isSameKey(key, other)));
  return [
    ...(trustedUntil && trustedUntil <= now ? [REFUSED] : []),
    ...statementWarning(trust, now),
    ...(trust.mechanism === 'jwks-uri' ? [PLAIN_JWKS] : []),
    ...(sharesKey ? [SHARED_KEY] : []),
    ...certificateWarning(broker, now),
    ...trust.skipped,
  ];
}
