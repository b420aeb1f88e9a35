import { DAY, later } from '../../../platform/clock.js';
import type { OidcBroker } from './broker.js';
import { expiryWarning } from './client-certificates.js';
import { isSameKey } from './public-keys.js';
import { statementExpiryOf, type OidcTrust } from './trust.js';

const EXPIRY_NOTICE_MS = 30 * DAY;

export function warnings({ keys, trustedUntil, tlsClientCerts }: OidcBroker, trust: OidcTrust, now: Date): string[] {
  const expiry = statementExpiryOf(trust);
  const rules: [applies: unknown, message: string][] = [
    [
      trustedUntil && trustedUntil <= now,
      'The broker is refused, because its statement or signed JWKS has expired or its keys are stale. Run brokers ' +
        'refresh, or give brokers update a current source of keys.',
    ],
    [
      trust.mechanism === 'pinned-statement' && expiry && expiry > now && expiry < later(now, EXPIRY_NOTICE_MS),
      `The pinned entity statement expires on ${expiry?.toISOString().slice(0, 10)}. Ask the broker for the next one, ` +
        'and give it to brokers update --entity-statement.',
    ],
    [
      trust.mechanism === 'jwks-uri',
      'A plain JWKS URI is deprecated: nothing but TLS vouches for its keys. Ask the broker for an entity statement.',
    ],
    [
      keys.some((key) => keys.some((other) => key.use !== other.use && isSameKey(key, other))),
      'One key serves both signing and encryption. Ask the broker for separate keys.',
    ],
  ];
  return [
    ...rules.filter(([applies]) => applies).map(([, message]) => message),
    ...expiryWarning(tlsClientCerts, now),
    ...trust.skipped,
  ];
}
