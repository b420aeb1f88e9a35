import { CLOCK_TOLERANCE_MS } from '../platform/clock.js';
import type { Platform } from '../platform/platform.js';
import type { KeyPurpose, KeyRecord, KeyRing, KeySet, LiveKey } from './key.js';
import { inListOrder, isLive, isPublished, scheduledStep, settle } from './lifecycle.js';
import type { PrivateKey } from './private-key.js';
import { lackedAlgorithms, type WithHsm } from './storage.js';
import { loadKeys } from './store.js';

/** The times of the steps that the key has taken. */
function stepsTaken({ state, publishedAt, activatesAt, retiresAt, endsAt }: KeyRecord): (Date | null)[] {
  return [publishedAt, { next: null, active: activatesAt, retired: retiresAt, gone: endsAt, revoked: endsAt }[state]];
}

function keySetOf(records: KeyRecord[], privateKeys: Map<string, PrivateKey>): KeySet {
  const live = records.flatMap(({ kid, purpose, type, state, publicJwk, certificate }): LiveKey[] => {
    const privateKey = privateKeys.get(kid);
    if (!privateKey || state === 'gone' || state === 'revoked') return [];
    return [{ ...privateKey, kid, purpose, type, state, publicJwk, certificate: certificate ?? undefined }];
  });
  const of = (purpose: KeyPurpose): LiveKey[] => live.filter((key) => key.purpose === purpose);
  return {
    of,
    active(purpose, type = 'RSA') {
      const key = live.find((each) => each.purpose === purpose && each.type === type && each.state === 'active');
      if (!key) throw new Error(`There is no active ${type} ${purpose} key.`);
      return key;
    },
    published: [...of('signing'), ...of('encryption')].filter(isPublished).map((key) => key.publicJwk),
    lackedAlgorithms: lackedAlgorithms(records),
    changedAt: new Date(Math.max(...records.flatMap(stepsTaken).map(Number))),
  };
}

/** Call `Keys.ensure` first. The ring takes scheduled steps by its own clock, with or without the database. */
export async function openKeyRing(
  parts: Pick<Platform, 'db' | 'clock' | 'changes' | 'sealer'> & WithHsm,
): Promise<KeyRing> {
  const { db, clock, changes } = parts;
  let storedRecords: KeyRecord[] = [];
  let privateKeys = new Map<string, PrivateKey>();
  let keySet = keySetOf(storedRecords, privateKeys);
  let states = '';
  let nextStepAt = 0;
  let settledAt = 0;

  function takeDueSteps(): void {
    const now = clock();
    const records = inListOrder(settle(storedRecords, now));
    settledAt = now.getTime();
    nextStepAt = Math.min(...records.map((key) => scheduledStep(key)?.at.getTime() ?? Infinity));
    const statesNow = records.map((key) => `${key.kid} ${key.state} ${key.certificate}`).join();
    if (statesNow !== states) keySet = keySetOf(records, privateKeys);
    states = statesNow;
  }

  await changes.follow('keys', async () => {
    const stored = await loadKeys(db, parts);
    privateKeys = new Map(
      stored.records.filter(isLive).map(({ kid }) => [kid, privateKeys.get(kid) ?? stored.privateKeyOf(kid)]),
    );
    storedRecords = stored.records;
    takeDueSteps();
  });

  return {
    current() {
      const now = clock().getTime();
      // When a clock that ran ahead is put right, the steps that it took early are taken back.
      if (now >= nextStepAt || now < settledAt - CLOCK_TOLERANCE_MS) takeDueSteps();
      return keySet;
    },
  };
}
