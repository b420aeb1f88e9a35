import { isDeepStrictEqual } from 'node:util';
import type { Actor, AuditEvent } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import { later } from '../platform/clock.js';
import { requireNoLeap } from '../platform/clock-leap.js';
import { clocksAgree, requireAgreedClocks, WrongClock, type Clocks } from '../platform/clock-skew.js';
import { lockFor, type Queryable } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import { keep } from './hsm-discards.js';
import type { KeyPurpose, KeyRecord, KeyState } from './key.js';
import { inLine, inListOrder, postponeForNewcomers, settle, vacancies, type Vacancy } from './lifecycle.js';
import type { KeyMaterial } from './material.js';
import {
  isOutdated,
  issueStatement,
  loadStatements,
  statementOf,
  type EntityStatement,
  type StatementSubject,
} from './statements.js';
import { hsmNotConfigured, usesHsm, type WithHsm } from './storage.js';
import { insertKey, loadKeys, updateKey } from './store.js';
import { openSupply } from './supply.js';

export type KeyParts = Pick<Platform, 'config' | 'db' | 'sealer'> & Clocks & WithHsm & { audit: Recorder };

export interface KeyChange {
  actor: Actor;
  /** Gets keys with no step due and no vacancy, and may run more than once. Vacancies that it leaves are filled. */
  plan?: (keys: KeyRecord[], now: Date) => KeyRecord[];
  /** Fills the vacancy in its line, in place of a generated key. */
  imported?: KeyMaterial;
  /** An optional purpose that gets its first keys. */
  opens?: KeyPurpose;
  /** New keys may go to a token that has none of the old ones. */
  anyToken?: boolean;
  /** A statement to issue, unless its issuer has one. */
  subject?: StatementSubject;
  /** Issues the subject's statement even so. */
  reissue?: boolean;
}

export interface KeysAndStatements {
  keys: KeyRecord[];
  statements: EntityStatement[];
}

export interface ChangeResult {
  before: KeysAndStatements;
  after: KeysAndStatements;
  time: Date;
}

const UPKEEP: KeyChange = { actor: 'system' };

/** A key leaves its place before the successor takes it, as the unique index demands. */
const WRITE_ORDER: KeyState[] = ['gone', 'revoked', 'retired', 'active', 'next'];

export function needsUpkeep({ keys, statements }: KeysAndStatements, now: Date): boolean {
  return (
    settle(keys, now).some((key) => !keys.includes(key)) ||
    vacancies(keys).length > 0 ||
    statements.some((statement) => isOutdated(statement, keys, now))
  );
}

function recordOf(
  { kid, purpose, type, publicJwk, certificate, hsm }: KeyMaterial,
  place: Vacancy,
  now: Date,
): KeyRecord {
  const activatesAt = place.state === 'active' ? now : null;
  const times = { publishedAt: now, activatesAt, retiresAt: null, endsAt: null };
  return { kid, purpose, type, state: place.state, publicJwk, certificate, hsm, ...times };
}

function eventFor(key: KeyRecord, old: KeyRecord | undefined, { actor, imported }: KeyChange): AuditEvent {
  const detail = { kid: key.kid, keyPurpose: key.purpose, state: key.state };
  if (!old) return { type: key.kid === imported?.kid ? 'key.imported' : 'key.created', actor, detail };
  if (key.state !== old.state) {
    const verb = { next: 'created', active: 'activated', retired: 'retired', gone: 'erased', revoked: 'revoked' };
    return { type: `key.${verb[key.state]}`, actor, detail };
  }
  if (key.certificate !== old.certificate) return { type: 'key.certified', actor, detail };
  const at = key.state === 'next' ? key.activatesAt : key.retiresAt;
  return { type: 'key.scheduled', actor, detail: { ...detail, at: String(at?.toISOString()) } };
}

/** A deployment's first keys and an issuer's first statement replace nothing, and no server starts without them. */
function onlyAdds({ plan, subject }: KeyChange, stored: KeysAndStatements, now: Date): boolean {
  if (plan || stored.statements.some(({ issuer }) => issuer === subject?.issuer)) return false;
  return stored.keys.length === 0 || !needsUpkeep(stored, now);
}

/** One step under the lock. It writes nothing, and names the vacancies, when `spares` cannot fill them all. */
async function attempt(
  parts: KeyParts,
  tx: Queryable,
  wanted: KeyChange,
  spares: KeyMaterial[],
): Promise<{ lacking: Vacancy[]; result?: ChangeResult }> {
  const { config, clock, clockSkew, sealer, audit } = parts;
  await lockFor(tx, 'keys');
  const stored = await loadKeys(tx, parts);
  const before = { keys: stored.records, statements: await loadStatements(tx) };
  const now = clock();
  if (!onlyAdds(wanted, before, now)) {
    await requireAgreedClocks(clockSkew, tx);
    await requireNoLeap(tx, config);
  }
  // Overdue steps are stored by themselves first. With one step at a time, no statement skips a federation key.
  const change = needsUpkeep(before, now) ? UPKEEP : wanted;
  const planned = settle(change.plan?.(before.keys, now) ?? before.keys, now);

  const unused = [change.imported ?? [], spares].flat().filter(({ kid }) => !planned.some((key) => key.kid === kid));
  const added = new Map<string, KeyMaterial>();
  const lacking: Vacancy[] = [];
  for (const place of vacancies(planned, change.opens)) {
    // A provider that has keys in an HSM never gets another in Postgres, whatever a command's variables lack.
    if (!parts.hsm && usesHsm(before.keys)) throw hsmNotConfigured();
    const material = unused.find((spare) => inLine(spare, place) && !added.has(spare.kid));
    if (material) {
      added.set(material.kid, material);
      planned.push(recordOf(material, place, now));
    } else lacking.push(place);
  }
  if (lacking.length > 0) return { lacking };

  const keys = inListOrder(postponeForNewcomers(planned, config.keys));
  for (const key of keys.toSorted((a, b) => WRITE_ORDER.indexOf(a.state) - WRITE_ORDER.indexOf(b.state))) {
    const old = before.keys.find(({ kid }) => kid === key.kid);
    if (isDeepStrictEqual(key, old)) continue;
    const material = added.get(key.kid);
    if (material?.hsm && material !== change.imported) await keep(tx, material.hsm.name);
    await (material ? insertKey(tx, sealer, key, material.privateKey) : updateKey(tx, key));
    await tx.query(audit.record(eventFor(key, old, change)));
  }

  const { subject, reissue, actor } = change;
  const outdated: StatementSubject[] = before.statements.filter((statement) => isOutdated(statement, keys, now));
  if (subject && (reissue || !statementOf(before.statements, subject))) outdated.push(subject);
  for (const each of outdated) {
    const { issuer, fingerprint } = await issueStatement(tx, each, await loadKeys(tx, parts), now);
    await tx.query(audit.record({ type: 'key.statement-issued', actor, detail: { issuer, fingerprint } }));
  }
  const after = { keys, statements: await loadStatements(tx) };
  return { lacking, result: change === wanted ? { before, after, time: now } : undefined };
}

/** The only way in which keys and statements are written. Slow key generation happens outside the lock. */
export async function changeKeys(given: KeyParts, change: KeyChange = UPKEEP): Promise<ChangeResult> {
  const skewMs = await given.clockSkew();
  // What may be added while the clocks disagree is dated by the one that all instances share.
  const byDatabase: KeyParts = {
    ...given,
    clock: () => later(given.clock(), -skewMs),
    clockSkew: () => Promise.reject(new WrongClock(skewMs)),
  };
  const parts = clocksAgree(skewMs) ? given : byDatabase;
  const spares: KeyMaterial[] = [];
  const supply = openSupply(parts, change);
  try {
    for (;;) {
      const { lacking, result } = await parts.db.transaction((tx) => attempt(parts, tx, change, spares));
      if (result) return result;
      spares.push(...(await supply.generate(lacking)));
    }
  } finally {
    await supply.close();
  }
}
