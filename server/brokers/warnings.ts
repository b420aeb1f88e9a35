import { NAME_AND_BIRTH, PERSON_IDENTIFIERS } from '../ftn/attributes.js';
import { DAY, later } from '../platform/clock.js';
import { isSameKey } from '../doors/oidc/broker/public-keys.js';
import { expiryOf, type BrokerRecord } from './store.js';

const EXPIRY_NOTICE_MS = 30 * DAY;

export type BrokerHealth = 'ok' | 'alert' | 'untrusted';

/** `alert`: the last refresh failed, but the keys still serve. `untrusted`: the broker is refused. */
export function healthOf({ broker, alert }: BrokerRecord, now: Date): BrokerHealth {
  if (broker.trustedUntil && broker.trustedUntil <= now) return 'untrusted';
  return alert ? 'alert' : 'ok';
}

/** What an operator should know of a broker, beside its alert and what `metadataWarnings` says of SAML metadata. */
export function brokerWarnings(record: BrokerRecord, now: Date): string[] {
  const { broker, trust } = record;
  const keys = broker.protocol === 'oidc' ? broker.keys : [];
  const expiry = expiryOf(trust);
  const allows = (name: (typeof broker.allowedAttributes)[number]): boolean => broker.allowedAttributes.includes(name);
  const rules: [applies: unknown, message: string][] = [
    [
      broker.protocol === 'oidc' && healthOf(record, now) === 'untrusted',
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
    [
      !NAME_AND_BIRTH.every(allows) || !PERSON_IDENTIFIERS.some(allows),
      'The allowed attributes lack the names, the date of birth or an identifier. To allow them all, add ' +
        '--allow-attribute ftn_hetu to the list.',
    ],
  ];
  return [
    ...rules.filter(([applies]) => applies).map(([, message]) => message),
    ...('skipped' in trust ? trust.skipped : []),
  ];
}
