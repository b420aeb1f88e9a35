import { hkdfSync, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Changes } from './changes.js';
import { decrypt, encrypt } from './cipher.js';
import type { Config } from './config.js';
import { sql, type Database } from './database.js';
import { OperatorError } from './errors.js';
import { readOrCreateSecretFile, readTextFile } from './files.js';
import { randomToken } from './random.js';
import { settleSetting } from './settings.js';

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
}

export const SEALED_SECRETS: SealedColumn = { table: 'secrets', idColumn: 'name', column: 'sealed' };

async function readMasterKey({ masterKey, home }: Config): Promise<string> {
  if (masterKey.value) return masterKey.value;
  if (masterKey.file) return readTextFile(masterKey.file, 4096);
  return readOrCreateSecretFile(join(home, 'keys', 'master.key'), () => `${randomToken()}\n`);
}

export async function openSealer({ config, db }: { config: Config; db: Database; changes: Changes }): Promise<Sealer> {
  const master = (await readMasterKey(config)).trim();
  const derive = (use: string, bytes: number): Buffer => Buffer.from(hkdfSync('sha256', master, 'ftn-idp', use, bytes));
  const keyId = derive('id', 6).toString('hex');
  const key = derive('seal', 32);
  if ((await settleSetting(db, 'master_key_id', keyId)) !== keyId) {
    throw new OperatorError(
      'The master key is not the one that sealed this database. Set FTN_MASTER_KEY or FTN_MASTER_KEY_FILE to that key.',
    );
  }

  const context = (place: SealedColumn, id: string): string => `${place.table}.${place.column}:${id}`;
  const sealer: Sealer = {
    seal: (place, id, plain) => `${keyId}.${encrypt(key, plain, context(place, id)).toString('base64url')}`,
    open: (place, id, sealed) =>
      decrypt(key, Buffer.from(sealed.slice(keyId.length + 1), 'base64url'), context(place, id)),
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
