import { link, rename } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Actor } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import { SECOND } from '../platform/clock.js';
import type { Config } from '../platform/config.js';
import { lockFor, type Queryable } from '../platform/database.js';
import { codeOf, messageOf, OperatorError } from '../platform/errors.js';
import { readOrCreateSecretFile } from '../platform/files.js';
import {
  MASTER_KEY_SETTING,
  masterKeyFiles,
  OBJECTION_SETTING,
  readMasterKeyFile,
  readMasterKeys,
  recordAfterChange,
  type MasterKey,
  type MasterKeyRecord,
} from '../platform/master-key.js';
import type { Platform } from '../platform/platform.js';
import { randomToken } from '../platform/random.js';
import { countStale, reseal } from '../platform/reseal.js';
import type { SealedColumn } from '../platform/sealing.js';
import { readSetting, writeSetting } from '../platform/settings.js';

type Parts = Pick<Platform, 'config' | 'db' | 'sealer' | 'changes'> & { audit: Recorder };

export interface MasterKeyChange {
  actor: Actor;
  columns: SealedColumn[];
  /** Gets the number of values resealed so far. */
  onProgress?: (resealed: number) => void;
  /** The time in which every instance follows a change. */
  followMs?: number;
}

export interface MasterKeyResult {
  masterKeyId: string;
  resealed: number;
  /** Set when the new key was moved into the master key's file. */
  files?: { current: string; old: string };
}

/** The key file and the file beside it, if the next key comes from there. Other files are the operator's to move. */
function managedFiles(config: Config): { file: string; nextFile: string } | undefined {
  const { file, nextFile } = masterKeyFiles(config);
  return file && nextFile && !config.masterKey.nextFile ? { file, nextFile } : undefined;
}

async function createNextKey(config: Config): Promise<MasterKey> {
  const { nextFile } = masterKeyFiles(config);
  if (!nextFile) {
    throw new OperatorError(
      'There is no new master key. Make one with `openssl rand -base64 32`, and give it to this command and to every instance as FTN_NEXT_MASTER_KEY or FTN_NEXT_MASTER_KEY_FILE.',
    );
  }
  if (managedFiles(config)) {
    await readOrCreateSecretFile(nextFile, () => `${randomToken()}\n`).catch((error: unknown) => {
      throw new OperatorError(
        `Cannot write a new master key to ${nextFile} (${messageOf(error)}). Put one there, or set FTN_NEXT_MASTER_KEY_FILE.`,
      );
    });
  }
  return readMasterKeyFile(nextFile);
}

async function lockedRecord(tx: Queryable, expectedId: string): Promise<MasterKeyRecord> {
  await lockFor(tx, MASTER_KEY_SETTING);
  const record = await readSetting<MasterKeyRecord>(tx, MASTER_KEY_SETTING);
  if (record?.id === expectedId) return record;
  throw new OperatorError('Another command has just changed the master key. Let it finish.');
}

/** Proposes the key, and takes it into use unless a running instance answers that it does not have it. */
async function switchTo(parts: Parts, from: MasterKey, to: MasterKey, actor: Actor, followMs: number): Promise<void> {
  const { config, db, audit } = parts;
  await db.transaction(async (tx) => {
    const record = await lockedRecord(tx, from.id);
    if (to.id in record.former) throw new OperatorError('The new master key has been in use before. Make another.');
    await writeSetting(tx, OBJECTION_SETTING, undefined);
    await writeSetting(tx, MASTER_KEY_SETTING, { ...record, proposed: to.id });
  });
  await sleep(followMs);
  const objector = await db.transaction(async (tx) => {
    const { proposed, ...record } = await lockedRecord(tx, from.id);
    if (proposed !== to.id) throw new OperatorError('Another command is changing the master key. Let it finish.');
    const objection = await readSetting<string>(tx, OBJECTION_SETTING);
    await writeSetting(tx, MASTER_KEY_SETTING, objection ? record : recordAfterChange(record, from, to));
    if (objection) return objection;
    await tx.query(audit.record({ type: 'key.master-key-changed', actor, detail: { from: from.id, to: to.id } }));
    return undefined;
  });
  if (objector) {
    const source = masterKeyFiles(config).nextFile ?? 'FTN_NEXT_MASTER_KEY';
    throw new OperatorError(
      `Nothing was changed, because the instance on ${objector} does not have the new master key. Give every instance the key that is in ${source}, and run this command again.`,
    );
  }
}

/** The old key is kept, because earlier backups open only with it. At every moment one of the files has the new key. */
async function moveIntoPlace(config: Config, old: MasterKey): Promise<MasterKeyResult['files']> {
  const files = managedFiles(config);
  if (!files) return undefined;
  const kept = `${files.file}.old-${old.id}`;
  try {
    await link(files.file, kept).catch((error: unknown) => {
      if (codeOf(error) !== 'EEXIST') throw error;
    });
    await rename(files.nextFile, files.file);
  } catch (error) {
    throw new OperatorError(
      `Everything is sealed with the new master key, but its file could not be moved (${messageOf(error)}). Keep a copy of ${files.file}, and put ${files.nextFile} in its place.`,
    );
  }
  return { current: files.file, old: kept };
}

/** Safe to interrupt at any point: the same call then finishes the same change. */
export async function changeMasterKey(parts: Parts, change: MasterKeyChange): Promise<MasterKeyResult> {
  const { config, db, sealer, changes } = parts;
  const { columns, followMs = 2 * SECOND } = change;
  const { main, next: given } = await readMasterKeys(config);
  const current = [main, given].find((key) => key?.id === sealer.masterKeyId());
  if (!current) throw new OperatorError('Another command has just changed the master key. Let it finish.');

  const isUnfinished = !given && (await countStale(db, sealer, columns)) > 0;
  const next = given ?? (isUnfinished ? current : await createNextKey(config));
  if (next.id !== current.id) {
    await switchTo(parts, current, next, change.actor, followMs);
    await changes.catchUp();
    if (sealer.masterKeyId() !== next.id) throw new OperatorError('The change was cut short. Run this command again.');
    // Until they have followed, instances still seal with the old key.
    await sleep(followMs);
  }

  let resealed = 0;
  for (const column of columns) {
    for await (const count of reseal(parts, column)) {
      resealed += count;
      change.onProgress?.(resealed);
    }
  }
  const files = main && main.id !== next.id ? await moveIntoPlace(config, main) : undefined;
  return { masterKeyId: next.id, resealed, files };
}
