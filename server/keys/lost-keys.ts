// The way on from a token that has lost keys, or is itself lost.
import type { Actor } from '../audit/event.js';
import { changeKeys, type ChangeResult, type KeyParts } from './change.js';
import type { KeyRecord } from './key.js';
import { isLive, revoke } from './lifecycle.js';
import { hsmNotConfigured } from './storage.js';
import { loadKeys } from './store.js';

/** The keys that should be in the HSM, and are not in the configured token. */
export async function findLostKeys(parts: KeyParts): Promise<KeyRecord[]> {
  if (!parts.hsm) throw hsmNotConfigured();
  await parts.hsm.connect();
  const lost: KeyRecord[] = [];
  for (const key of (await loadKeys(parts.db, parts)).records.filter(isLive)) {
    if (key.hsm && !(await parts.hsm.has(key.hsm))) lost.push(key);
  }
  return lost;
}

/** In one change, because revoking them one by one would have a lost key sign the entity statement. */
export function replaceLostKeys(parts: KeyParts, lost: KeyRecord[], actor: Actor): Promise<ChangeResult> {
  function plan(stored: KeyRecord[], now: Date): KeyRecord[] {
    let keys = stored;
    for (const { kid } of lost) {
      const key = keys.find((each) => each.kid === kid && isLive(each));
      if (key) keys = revoke(keys, key, now);
    }
    return keys;
  }
  return changeKeys(parts, { actor, plan, anyToken: true });
}
