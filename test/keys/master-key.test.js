import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { SEALED_COLUMNS } from '../../dist/server/cli/keys/master.js';
import { changeMasterKey } from '../../dist/server/keys/master-key-change.js';
import { countStale } from '../../dist/server/platform/reseal.js';
import { SEALED_TOTP_SECRETS } from '../../dist/server/users/second-factor.js';
import { seedUsers } from '../../dist/server/users/seed.js';
import { openTestPlatform } from '../support/platform.js';
import { createPreparedSite, createSite, scratchFolder } from '../support/site.js';
import { actor, instanceOpener } from './support.js';

const open = instanceOpener();

const newKey = () => randomBytes(32).toString('base64');
const change = (instance, more) => changeMasterKey(instance, { actor, columns: SEALED_COLUMNS, followMs: 0, ...more });

const NOTES = { table: 'notes', idColumn: 'id', column: 'sealed' };

async function addNotes(site, { sealer }, ids) {
  await site.sql('CREATE TABLE IF NOT EXISTS notes (id integer PRIMARY KEY, sealed text)');
  const sealed = ids.map((id) => sealer.seal(NOTES, String(id), Buffer.from(`note ${id}`)));
  await site.sql('INSERT INTO notes SELECT * FROM unnest($1::integer[], $2::text[])', [ids, sealed]);
}

async function readableNotes(site, { sealer }) {
  const rows = await site.sql('SELECT * FROM notes WHERE sealed IS NOT NULL');
  return rows.filter(({ id, sealed }) => sealer.open(NOTES, String(id), sealed).toString() === `note ${id}`).length;
}

test('a wrong or missing master key is refused, and no key file is made', async () => {
  const site = await createPreparedSite();
  await expect(open(site, { FTN_MASTER_KEY: newKey() })).rejects.toThrow(
    'The master key in FTN_MASTER_KEY is not the one that sealed this database',
  );
  await expect(open(site, { FTN_MASTER_KEY: '' })).rejects.toThrow('The master key is missing');
  expect(readdirSync(site.home)).toEqual([]);
  const FTN_MASTER_KEY_FILE = site.file('short.key', 'secret\n');
  await expect(open(site, { FTN_MASTER_KEY: '', FTN_MASTER_KEY_FILE })).rejects.toThrow('fewer than 32 characters');
});

test('of two homes that start together on an empty database, only the one that sealed it has a key', async () => {
  const site = await createSite({ FTN_MASTER_KEY: '' });
  const homes = [scratchFolder(), scratchFolder()];
  const results = await Promise.allSettled(homes.map((FTN_HOME) => openTestPlatform(site, { FTN_HOME })));
  await Promise.all(results.map((result) => result.value?.close()));
  const opened = results.map((result) => result.status === 'fulfilled');
  expect(opened.toSorted()).toEqual([false, true]);
  expect(homes.map((home) => existsSync(join(home, 'keys', 'master.key')))).toEqual(opened);
});

test('a master key file is read however it was saved', async () => {
  const site = await createPreparedSite();
  const file = site.file('master.key', Buffer.from(`\uFEFF ${site.env.FTN_MASTER_KEY}\r\n`, 'utf16le'));
  const instance = await open(site, { FTN_MASTER_KEY: '', FTN_MASTER_KEY_FILE: file });
  expect(instance.keyRing.current().published).toHaveLength(8);
});

test('a sealed value opens only in its own row', async () => {
  const { sealer } = await open(await createPreparedSite());
  expect(() => sealer.open(NOTES, '2', sealer.seal(NOTES, '1', Buffer.from('x')))).toThrow('has been altered');
});

test('every sealed column of the schema is in the list that a change reseals', async () => {
  const site = await createPreparedSite();
  const columns = await site.sql(`
    SELECT table_name || '.' || column_name AS name FROM information_schema.columns
    WHERE table_schema = 'public' AND column_name ~ 'sealed|secret' AND data_type = 'text'`);
  const underBrowserCookie = ['app_requests.sealed_ticket', 'app_requests.sealed_answer'];
  const resealed = SEALED_COLUMNS.map(({ table, column }) => `${table}.${column}`);
  expect([...resealed, ...underBrowserCookie]).toEqual(expect.arrayContaining(columns.map((row) => row.name)));
});

test('a key in a file is replaced under a running instance, and the old one is kept but refused', async () => {
  const site = await createPreparedSite();
  const oldKey = site.env.FTN_MASTER_KEY;
  const file = site.file('master.key', oldKey);
  const env = { FTN_MASTER_KEY: '', FTN_MASTER_KEY_FILE: file };
  const [running, command] = [await open(site, env), await open(site, env)];
  const secret = await running.sealer.secret('example');

  const { files, masterKeyId, resealed } = await change(command);
  expect(resealed).toBeGreaterThan(12);
  expect(await countStale(command.db, command.sealer, SEALED_COLUMNS)).toBe(0);
  expect(readFileSync(files.old, 'utf8')).toBe(oldKey);
  expect([existsSync(`${file}.next`), statSync(file).mode & 0o777]).toEqual([false, 0o600]);

  const { after } = await command.keys.revoke(running.keyRing.current().active('signing', 'EC').kid, actor);
  await running.changes.catchUp();
  expect(running.sealer.masterKeyId()).toBe(masterKeyId);
  expect(running.keyRing.current().of('signing')[3].kid).toBe(after.keys[3].kid);
  expect(await (await open(site, env)).sealer.secret('example')).toEqual(secret);
  await expect(open(site)).rejects.toThrow('has been replaced');
  await expect(change(await open(site, { ...env, FTN_NEXT_MASTER_KEY: oldKey }))).rejects.toThrow('in use before');
});

test('an interrupted change loses nothing, and running it again finishes it', async () => {
  const site = await createPreparedSite();
  const env = { FTN_NEXT_MASTER_KEY: newKey() };
  const [command, lagging] = [await open(site, env), await open(site, env)];
  await addNotes(site, command, [...Array(1200).keys()]);
  await site.sql('INSERT INTO notes VALUES (-1, NULL)');
  const columns = [NOTES, ...SEALED_COLUMNS];
  const onProgress = () => {
    throw new Error('interrupted');
  };
  await expect(change(command, { columns, onProgress })).rejects.toThrow('interrupted');
  await addNotes(site, lagging, [-2]);
  expect(await countStale(command.db, command.sealer, [NOTES])).toBe(701);

  const withBoth = await open(site, env);
  const withNew = await open(site, { FTN_MASTER_KEY: env.FTN_NEXT_MASTER_KEY });
  for (const instance of [withBoth, withNew]) expect(await readableNotes(site, instance)).toBe(1201);

  expect((await change(withNew, { columns })).masterKeyId).toBe(command.sealer.masterKeyId());
  expect(await countStale(command.db, command.sealer, columns)).toBe(0);
  expect((await change(withBoth, { columns })).resealed).toBe(0);
  expect(await readableNotes(site, withNew)).toBe(1201);
  await expect(change(withNew, { columns })).rejects.toThrow('There is no new master key');
});

test('nothing is changed while a running instance lacks the new key', async () => {
  const site = await createPreparedSite();
  const [running, command] = [await open(site), await open(site, { FTN_NEXT_MASTER_KEY: newKey() })];
  // The instance follows after each of the command's transactions, as its polling would.
  const transaction = (work) => command.db.transaction(work).finally(() => running.changes.catchUp());
  await expect(change({ ...command, db: { ...command.db, transaction } })).rejects.toThrow(
    /Nothing was changed, because the instance on .* does not have the new master key/,
  );
  expect((await open(site)).sealer.masterKeyId()).toBe(running.sealer.masterKeyId());
});

test("a user's one-time-code secret is resealed", async () => {
  const site = await createPreparedSite();
  const FTN_NEXT_MASTER_KEY = newKey();
  const command = await open(site, { FTN_NEXT_MASTER_KEY });
  await seedUsers(command);
  const [{ id }] = await site.sql('SELECT id FROM users');
  const secret = randomBytes(20);
  const sealed = command.sealer.seal(SEALED_TOTP_SECRETS, id, secret);
  await site.sql('UPDATE users SET totp_secret = $1, fixed_code = NULL WHERE id = $2', [sealed, id]);

  const { masterKeyId } = await change(command);
  const [{ totp_secret: resealed }] = await site.sql('SELECT totp_secret FROM users WHERE id = $1', [id]);
  expect(resealed.split('.')[0]).toBe(masterKeyId);
  const { sealer } = await open(site, { FTN_MASTER_KEY: FTN_NEXT_MASTER_KEY });
  expect(sealer.open(SEALED_TOTP_SECRETS, id, resealed)).toEqual(secret);
});
