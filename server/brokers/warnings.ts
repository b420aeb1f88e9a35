import { NAME_AND_BIRTH, PERSON_IDENTIFIERS, type AttributeName } from '../ftn/attributes.js';
import type { BrokerRecord } from './store.js';

export type BrokerHealth = 'ok' | 'alert' | 'untrusted';

/** `alert`: the last refresh failed, but the keys still serve. `untrusted`: the broker is refused. */
export function healthOf({ broker, alert }: BrokerRecord, now: Date): BrokerHealth {
  if (broker.trustedUntil && broker.trustedUntil <= now) return 'untrusted';
  return alert ? 'alert' : 'ok';
}

const IDENTIFIES_NOBODY =
  'The allowed attributes lack the names, the date of birth or an identifier. To allow them all, add ' +
  '--allow-attribute ftn_hetu to the list.';

/** What an operator should know of a broker, beside its alert. */
export function brokerWarnings({ kind, broker, trust }: BrokerRecord, now: Date): string[] {
  const allows = (name: AttributeName): boolean => broker.allowedAttributes.includes(name);
  const needsNoSet = kind.isOutsideProfile ?? kind.namesAttributes?.(broker) ?? false;
  const identifies = needsNoSet || (NAME_AND_BIRTH.every(allows) && PERSON_IDENTIFIERS.some(allows));
  return [...kind.warnings(broker, trust, now), ...(identifies ? [] : [IDENTIFIES_NOBODY])];
}
