import { MASTER_KEY_SETTING, type MasterKeyRecord } from '../platform/master-key.js';
import type { Platform } from '../platform/platform.js';
import { obstacleToWriting } from '../platform/postgres/writable.js';
import { readSetting } from '../platform/settings.js';
import { probe } from './probe.js';

export type DatabaseReadinessParts = Pick<Platform, 'db' | 'sealer' | 'changes'>;

export const MISSED_MASTER_KEY = 'This instance has missed a change of the master key. Restart it with the new key.';

async function missedMasterKey({ db, sealer, changes }: DatabaseReadinessParts): Promise<string | undefined> {
  const record = await readSetting<MasterKeyRecord>(db, MASTER_KEY_SETTING);
  if (record?.id === sealer.masterKeyId()) return undefined;
  // The change may be only moments old.
  await changes.catchUp();
  return record?.id === sealer.masterKeyId() ? undefined : MISSED_MASTER_KEY;
}

/** Gives a check that says why this instance cannot work with its database, or `undefined` when it can. */
export function databaseFault(parts: DatabaseReadinessParts): () => Promise<string | undefined> {
  const look = probe(async () => ({ fault: (await obstacleToWriting(parts.db)) ?? (await missedMasterKey(parts)) }));
  return async () => ((await look()) ?? { fault: 'the database is not available' }).fault;
}
