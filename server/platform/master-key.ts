import { hkdfSync } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { decrypt, encrypt } from './cipher.js';
import type { Config } from './config.js';
import { OperatorError } from './errors.js';
import { readTextFile } from './files.js';

export interface MasterKey {
  /** Public, and the prefix of every value sealed with the key. */
  id: string;
  sealingKey: Buffer;
}

/** The setting that says which master key seals the database. */
export interface MasterKeyRecord {
  id: string;
  /** Earlier sealing keys by ID, sealed under this one. A value that a change has not reached thus still opens. */
  former: Record<string, string>;
  /** The key that a change is about to take into use. */
  proposed?: string;
}

export const MASTER_KEY_SETTING = 'master_key';

/** Written by a running instance that does not have the proposed key. */
export const OBJECTION_SETTING = 'master_key_objection';

const MIN_LENGTH = 32;
const MAX_FILE_BYTES = 4096;

export function deriveMasterKey(text: string): MasterKey {
  const derive = (use: string, bytes: number): Buffer =>
    Buffer.from(hkdfSync('sha256', text.trim(), 'ftn-idp', use, bytes));
  return { id: derive('id', 6).toString('hex'), sealingKey: derive('seal', 32) };
}

/** Where the keys are read from. A key in a variable has no file. */
export function masterKeyFiles({ masterKey, home }: Config): { file?: string; nextFile?: string } {
  const file = masterKey.value ? undefined : (masterKey.file ?? join(home, 'keys', 'master.key'));
  return { file, nextFile: masterKey.nextValue ? undefined : (masterKey.nextFile ?? (file && `${file}.next`)) };
}

export async function readMasterKeyFile(path: string): Promise<MasterKey> {
  const text = await readTextFile(path, MAX_FILE_BYTES);
  if (text.length >= MIN_LENGTH) return deriveMasterKey(text);
  throw new OperatorError(
    `The master key in ${path} has fewer than ${MIN_LENGTH} characters. Make one with: openssl rand -base64 32`,
  );
}

async function readIfPresent(value?: string, path?: string): Promise<MasterKey | undefined> {
  if (value) return deriveMasterKey(value);
  if (!path) return undefined;
  return readMasterKeyFile(path).catch((error: unknown) => {
    if (existsSync(path)) throw error;
    return undefined;
  });
}

/** Reads the files anew at each call. */
export async function readMasterKeys(config: Config): Promise<{ main?: MasterKey; next?: MasterKey }> {
  const { file, nextFile } = masterKeyFiles(config);
  // The next key first: a change ends by renaming it over the main one, and this order cannot miss it.
  const next = await readIfPresent(config.masterKey.nextValue, nextFile);
  return { next, main: await readIfPresent(config.masterKey.value, file) };
}

/** Every key that may have sealed a value, by ID. */
export function sealingKeysOf(record: MasterKeyRecord, key: MasterKey): Map<string, Buffer> {
  const former = Object.entries(record.former).map(
    ([id, sealed]) => [id, decrypt(key.sealingKey, Buffer.from(sealed, 'base64url'), `master key:${id}`)] as const,
  );
  return new Map([...former, [key.id, key.sealingKey]]);
}

export function recordAfterChange(record: MasterKeyRecord, from: MasterKey, to: MasterKey): MasterKeyRecord {
  const former = [...sealingKeysOf(record, from)].map(
    ([id, key]) => [id, encrypt(to.sealingKey, key, `master key:${id}`).toString('base64url')] as const,
  );
  return { id: to.id, former: Object.fromEntries(former) };
}
