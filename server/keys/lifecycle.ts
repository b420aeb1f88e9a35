// The life of keys as pure functions: each takes all the keys and returns them, with new objects for those it changed.
import { later } from '../platform/clock.js';
import type { Config } from '../platform/config.js';
import {
  KEY_LINES,
  KEY_PURPOSES,
  KEY_STATES,
  OPTIONAL_PURPOSES,
  type KeyPurpose,
  type KeyRecord,
  type KeyType,
} from './key.js';

export type KeyPolicy = Config['keys'];

export interface Line {
  purpose: KeyPurpose;
  type: KeyType;
}

export type Vacancy = Line & { state: 'active' | 'next' };

export const inLine = (key: Line, line: Line): boolean => key.purpose === line.purpose && key.type === line.type;

export const isLive = ({ state }: KeyRecord): boolean => state !== 'gone' && state !== 'revoked';

/** A retired signing or app key is published for the tokens that it signed. Other retired keys must get no new use. */
export function isPublished({ state, purpose }: Pick<KeyRecord, 'state' | 'purpose'>): boolean {
  return (
    state === 'active' || state === 'next' || (state === 'retired' && (purpose === 'signing' || purpose === 'app'))
  );
}

export function inListOrder(keys: KeyRecord[]): KeyRecord[] {
  return keys.toSorted(
    (a, b) =>
      KEY_PURPOSES.indexOf(a.purpose) - KEY_PURPOSES.indexOf(b.purpose) ||
      KEY_STATES.indexOf(a.state) - KEY_STATES.indexOf(b.state) ||
      KEY_LINES[a.purpose].indexOf(a.type) - KEY_LINES[b.purpose].indexOf(b.type) ||
      b.publishedAt.getTime() - a.publishedAt.getTime() ||
      (a.kid < b.kid ? -1 : 1),
  );
}

export function scheduledStep(key: KeyRecord): { state: 'active' | 'retired' | 'gone'; at: Date } | undefined {
  if (key.state === 'next' && key.activatesAt) return { state: 'active', at: key.activatesAt };
  if (key.state === 'active' && key.retiresAt) return { state: 'retired', at: key.retiresAt };
  if (key.state === 'retired' && key.endsAt) return { state: 'gone', at: key.endsAt };
  return undefined;
}

/** Takes the steps that are due. Each instance does this in memory, so none waits for the job that stores them. */
export function settle(keys: KeyRecord[], now: Date): KeyRecord[] {
  const settleOne = (key: KeyRecord): KeyRecord => {
    const step = scheduledStep(key);
    return step && step.at <= now ? settleOne({ ...key, state: step.state }) : key;
  };
  return keys.map(settleOne);
}

/** `opened` is an optional purpose that is to have keys, whether or not it has had any. */
export function vacancies(keys: KeyRecord[], opened?: KeyPurpose): Vacancy[] {
  const isInUse = (purpose: KeyPurpose): boolean =>
    !OPTIONAL_PURPOSES.includes(purpose) || purpose === opened || keys.some((key) => key.purpose === purpose);
  return KEY_PURPOSES.filter(isInUse)
    .flatMap((purpose) => KEY_LINES[purpose].map((type) => ({ purpose, type })))
    .flatMap((line) => (['active', 'next'] as const).map((state) => ({ ...line, state })))
    .filter((place) => !keys.some((key) => inLine(key, place) && key.state === place.state));
}

function latest(times: Date[]): Date {
  return new Date(Math.max(...times.map(Number)));
}

/** When all next keys of the purpose have been published for the lead time. */
export function readyAt(keys: KeyRecord[], purpose: KeyPurpose, policy: KeyPolicy): Date {
  const next = keys.filter((key) => key.purpose === purpose && key.state === 'next');
  return later(latest(next.map((key) => key.publishedAt)), policy.leadMs);
}

/** When the purpose's oldest active key has served its time. Only signing keys rotate by themselves. */
export function automaticRotationAt(keys: KeyRecord[], purpose: KeyPurpose, policy: KeyPolicy): Date | undefined {
  if (purpose !== 'signing' || policy.rotateEveryMs === 0) return undefined;
  const active = keys.filter((key) => key.purpose === purpose && key.state === 'active');
  const since = new Date(Math.min(...active.map((key) => Number(key.activatesAt))));
  return latest([later(since, policy.rotateEveryMs), readyAt(keys, purpose, policy)]);
}

/** Sets the moment when the purpose's next keys take over from its active ones. */
export function scheduleHandover(keys: KeyRecord[], purpose: KeyPurpose, at: Date, policy: KeyPolicy): KeyRecord[] {
  return keys.map((key) => {
    if (key.purpose !== purpose) return key;
    if (key.state === 'next') return { ...key, activatesAt: at };
    if (key.state === 'active') return { ...key, retiresAt: at, endsAt: later(at, policy.retiredMs) };
    return key;
  });
}

/** Leaves a vacancy in the key's line, unless the key was retired. */
export function revoke(keys: KeyRecord[], revoked: KeyRecord, now: Date): KeyRecord[] {
  return keys.map((key) => {
    if (key.kid === revoked.kid) return { ...withoutPlans(key), state: 'revoked', endsAt: now };
    const succeeds = revoked.state === 'active' && key.state === 'next' && inLine(key, revoked);
    return succeeds ? { ...key, state: 'active', activatesAt: now } : key;
  });
}

/** Makes room for an imported key. The next key is retired, as a broker may already encrypt to it. */
export function retireNext(keys: KeyRecord[], line: Line, now: Date, policy: KeyPolicy): KeyRecord[] {
  return keys.map((key) =>
    inLine(key, line) && key.state === 'next'
      ? { ...withoutPlans(key), state: 'retired', retiresAt: now, endsAt: later(now, policy.retiredMs) }
      : key,
  );
}

function withoutPlans(key: KeyRecord): KeyRecord {
  if (key.state === 'next') return { ...key, activatesAt: null };
  return key.state === 'active' ? { ...key, retiresAt: null } : key;
}

/** A scheduled rotation whose next key was replaced goes on, once the new one has had its lead time. */
export function postponeForNewcomers(keys: KeyRecord[], policy: KeyPolicy): KeyRecord[] {
  return keys
    .filter((key) => key.state === 'next' && !key.activatesAt)
    .filter((next) => keys.some((key) => inLine(key, next) && key.state === 'active' && key.retiresAt))
    .reduce((all, { purpose }) => scheduleHandover(all, purpose, readyAt(all, purpose, policy), policy), keys);
}
