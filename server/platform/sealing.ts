import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Changes } from './changes.js';
import { decrypt, encrypt } from './cipher.js';
import type { Config } from './config.js';
import { lockFor, sql, type Database } from './database.js';
import { OperatorError } from './errors.js';
import { readOrCreateSecretFile } from './files.js';
import {
  deriveMasterKey,
  MASTER_KEY_SETTING,
  masterKeyFiles,
  OBJECTION_SETTING,
  readMasterKeyFile,
  readMasterKeys,
  sealingKeysOf,
  type MasterKey,
  type MasterKeyRecord,
} from './master-key.js';
import { randomToken } from './random.js';
import { readSetting, settleSetting } from './settings.js';

/** A text column whose values are sealed under the master key, each bound to its row. */
export interface SealedColumn {
  table: string;
  idColumn: string;
  column: string;
}

export interface Sealer {
  seal(place: SealedColumn, id: string, plain: Buffer): string;
  open(place: SealedColumn, id: string, sealed: string): Buffer;
  /** A random 256-bit key, made on first use, that outlives a change of the master key. */
  secret(name: string): Promise<Buffer>;
  /** The public ID of the master key that seals new values. */
  masterKeyId(): string;
}

export const SEALED_SECRETS: SealedColumn = { table: 'secrets', idColumn: 'name', column: 'sealed' };

/** The default file is made only here, for a database without a master key, so it can never hide a missing key. */
async function firstMasterKey(config: Config): Promise<MasterKey> {
  const { file } = masterKeyFiles(config);
  if (!file) return deriveMasterKey(config.masterKey.value ?? '');
  if (!config.masterKey.file) await readOrCreateSecretFile(file, () => `${randomToken()}\n`);
  return readMasterKeyFile(file);
}

async function readOrCreateRecord(config: Config, db: Database): Promise<MasterKeyRecord> {
  return (
    (await readSetting<MasterKeyRecord>(db, MASTER_KEY_SETTING)) ??
    db.transaction(async (tx) => {
      await lockFor(tx, MASTER_KEY_SETTING);
      return (
        (await readSetting<MasterKeyRecord>(tx, MASTER_KEY_SETTING)) ??
        settleSetting(tx, MASTER_KEY_SETTING, { id: (await firstMasterKey(config)).id, former: {} })
      );
    })
  );
}

function wrongKey(config: Config, record: MasterKeyRecord, given?: MasterKey): OperatorError {
  const source = masterKeyFiles(config).file ?? 'FTN_MASTER_KEY';
  const cause = !given
    ? `The master key is missing: there is no file ${source}, and this database is sealed with a key`
    : given.id in record.former
      ? `The master key in ${source} has been replaced: this database is now sealed with a newer key`
      : `The master key in ${source} is not the one that sealed this database, which needs the key`;
  return new OperatorError(`${cause} with the ID ${record.id}. Set FTN_MASTER_KEY or FTN_MASTER_KEY_FILE to that key.`);
}

export async function openSealer(parts: { config: Config; db: Database; changes: Changes }): Promise<Sealer> {
  const { config, db, changes } = parts;
  let current: MasterKey;
  let next: MasterKey | undefined;
  let sealingKeys = new Map<string, Buffer>();

  await changes.follow('settings', async () => {
    const record = await readOrCreateRecord(config, db);
    const isOpen = sealingKeys.size > 0;
    if (isOpen && record.id === current.id && !record.proposed) return;
    // To a running instance, a file that it cannot read is a key that it does not have.
    const given = await readMasterKeys(config).catch((error: unknown) => {
      if (isOpen) return { main: current, next };
      throw error;
    });
    const find = (id?: string): MasterKey | undefined =>
      [given.main, given.next, current, next].find((key) => key && key.id === id);
    const key = find(record.id);
    if (!key) throw wrongKey(config, record, given.main);
    [current, next, sealingKeys] = [key, find(record.proposed), sealingKeysOf(record, key)];
    // Known beforehand, so that a value from an instance that follows the change first already opens here.
    if (next) sealingKeys.set(next.id, next.sealingKey);
    else if (record.proposed) await settleSetting(db, OBJECTION_SETTING, `${hostname()} (process ${process.pid})`);
  });

  const context = (place: SealedColumn, id: string): string => `${place.table}.${place.column}:${id}`;
  const sealer: Sealer = {
    masterKeyId: () => current.id,
    seal: (place, id, plain) =>
      `${current.id}.${encrypt(current.sealingKey, plain, context(place, id)).toString('base64url')}`,
    open(place, id, sealed) {
      const [keyId = '', body = ''] = sealed.split('.');
      const key = sealingKeys.get(keyId);
      const what = `A value in ${place.table}.${place.column}`;
      if (!key) throw new OperatorError(`${what} is sealed with another master key. Start again with the current key.`);
      try {
        return decrypt(key, Buffer.from(body, 'base64url'), context(place, id));
      } catch (cause) {
        throw new OperatorError(`${what} has been altered, and does not open. Restore it from a backup.`, { cause });
      }
    },
    async secret(name) {
      const [row] = await db.query<{ sealed: string }>(sql`SELECT sealed FROM secrets WHERE name = ${name}`);
      if (row) return sealer.open(SEALED_SECRETS, name, row.sealed);
      await db.query(
        sql`INSERT INTO secrets VALUES (${name}, ${sealer.seal(SEALED_SECRETS, name, randomBytes(32))}) ON CONFLICT DO NOTHING`,
      );
      return sealer.secret(name);
    },
  };
  return sealer;
}
