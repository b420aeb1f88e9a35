import argon2 from 'argon2';
import { parseHetu } from '../../dist/server/ftn/hetu.js';
import { declareUsers } from '../../dist/server/users/declare.js';
import { generateProfiles, storeGenerated } from '../../dist/server/users/generate.js';
import { sourceOf } from '../../dist/server/users/import/file.js';
import { importUsers } from '../../dist/server/users/import/import.js';
import { createPreparedSite } from '../support/site.js';
import { addUser, eventsOf, logIn, openInstance, OPERATOR, PASSWORD, times, totpCode } from './support.js';

const SECRET = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ';

let site, instance, hash;

beforeAll(async () => {
  site = await createPreparedSite();
  instance = await openInstance(site);
  hash = await argon2.hash(PASSWORD, { memoryCost: 256 });
});

afterAll(() => instance.close());

function row(username, { password = PASSWORD, code = '1234', hetu = '010170-999R', name = 'Äyrämö' } = {}) {
  return `${username},"${password}",${code},${hetu},${name},Tero`;
}

function importRows(rows, options) {
  const text = ['username,password,code,hetu,family_name,first_names', ...rows].join('\n');
  return importUsers(instance, sourceOf(Buffer.from(text), 'users.csv'), { actor: OPERATOR, ...options });
}

const manyRows = (prefix, count) =>
  Array.from({ length: count }, (_, index) => row(prefix + index, { password: hash }));
const snapshot = () => site.sql('SELECT *, (SELECT count(*) FROM audit_events) FROM users ORDER BY id');

test('imported users log in, and a second run changes nothing, not even an upgraded hash or a used code', async () => {
  const rows = [row('plain'), row('ready', { password: hash }), row('totp', { code: SECRET })];
  expect(await importRows(rows)).toMatchObject({ added: 3, updated: 0, unchanged: 0 });
  expect(await logIn(instance, 'plain')).toBe('accepted');
  expect(await logIn(instance, 'ready')).toBe('accepted');
  expect(await logIn(instance, 'totp', PASSWORD, totpCode(SECRET))).toBe('accepted');

  const before = await snapshot();
  expect(await importRows(rows)).toMatchObject({ added: 0, updated: 0, unchanged: 3 });
  expect(await snapshot()).toEqual(before);
});

test('a changed row updates its user and says what changed, but undoes no lock', async () => {
  await importRows([row('renamed'), row('rekeyed')]);
  const { id } = await instance.users.lock('renamed', OPERATOR);
  const rows = [row('RENAMED', { name: 'Uusi', code: SECRET }), row('rekeyed', { password: 'another' }), row('new')];

  const before = await snapshot();
  expect(await importRows(rows, { dryRun: true })).toMatchObject({ added: 1, updated: 2, unchanged: 0 });
  expect(await snapshot()).toEqual(before);

  expect(await importRows(rows)).toMatchObject({ added: 1, updated: 2, unchanged: 0 });
  expect(await instance.users.get('renamed')).toMatchObject({
    id,
    lockedByOperator: true,
    secondFactor: 'totp',
    person: { FamilyName: 'Uusi' },
  });
  expect((await eventsOf(site, id)).at(-1)).toMatchObject({
    type: 'user.updated',
    actor: OPERATOR,
    detail: { changed: ['code', 'attributes', 'level'] },
  });
  expect([await logIn(instance, 'rekeyed'), await logIn(instance, 'rekeyed', 'another')]).toEqual([
    'refused',
    'accepted',
  ]);
});

test.each([
  ['a lockout', { lockedByOperator: false, lockedUntil: '2030-01-01T00:00:00.000Z' }, false],
  ['an operator', { lockedByOperator: true, lockedUntil: '2030-01-01T00:00:00.000Z' }, true],
  ['an edit', { lockedByOperator: false, lockedUntil: null }, true],
])('JSON that says locked because of %s', async (cause, state, staysLocked) => {
  const username = cause.replace(' ', '-');
  const person = { hetu: '010170-999R', family_name: 'Äyrämö', first_names: 'Tero' };
  const json = JSON.stringify([{ username, ...person, locked: true, ...state }]);
  await importUsers(instance, sourceOf(Buffer.from(json), 'users.json'), { actor: OPERATOR });
  expect((await instance.users.get(username)).lockedByOperator).toBe(staysLocked);
});

test('every bad row is reported without its values, and nothing is stored', async () => {
  await importRows([row('taken')]);
  const before = await snapshot();
  const bad = [row('GOOD0'), row('taken', { hetu: '070770-905D' }), row('typo', { hetu: '010170-999S', name: '' })];
  const error = await importRows([...manyRows('good', 600), ...bad]).catch((thrown) => thrown);
  expect(error.message.split('\n')).toEqual([
    'users.csv has 3 bad rows:',
    '  line 602, column username: is a duplicate of the username on line 2.',
    '  line 603, column username: belongs to a user with another identifier; if that has changed, give --change-identifiers.',
    '  line 604, column hetu: has a wrong check character.',
    '  line 604, column family_name: is missing.',
    'Nothing was imported. Correct the file and try again.',
  ]);
  expect(await snapshot()).toEqual(before);
  expect(await importRows([bad[1]], { changeIdentifiers: true })).toMatchObject({ updated: 1 });
});

test('a fault on every row gives the first ones and a count', async () => {
  const rows = manyRows('many', 700).map((line) => line.replace('999R', '999S'));
  const { message, faults } = await importRows(rows).catch((thrown) => thrown);
  expect(message.split('\n')).toHaveLength(53);
  expect(message).toMatch(/^users.csv has 700 bad rows:\n {2}line 2,.*the first 50 of 700 faults/s);
  expect(faults.first).toHaveLength(100);
});

test("a username or code that differs from the same person's only in leading zeros is refused", async () => {
  await importRows([row('00424242', { code: '01234' }), row('515151')]);
  const before = await snapshot();
  for (const rows of [[row('424242')], [row('0424242')], [row('0515151')], [row('0777'), row('777')]]) {
    await expect(importRows(rows)).rejects.toThrow(/column username: is the same person's .* leading zeros/);
  }
  await expect(importRows([row('00424242')])).rejects.toThrow('column code: is the stored code without its leading');
  expect(await snapshot()).toEqual(before);
  expect(await importRows([row('424242', { hetu: '070770-905D' })])).toMatchObject({ added: 1 });
});

test('a typographic apostrophe in a username is the plain one', async () => {
  await importRows([row('d’arc')]);
  expect(await instance.users.get('D´ARC')).toMatchObject({ username: "d'arc" });
  expect(await logIn(instance, 'd’arc')).toBe('accepted');
  await expect(importRows([row('d\u02BCarc')])).rejects.toThrow('differs only in its apostrophe');
});

test('stored usernames that differ only in their apostrophes each keep their own user', async () => {
  const idAtLogin = async (username) => (await instance.authenticator.checkPassword(username, PASSWORD)).userId;
  const idsOf = async (username) => [await idAtLogin(username), (await instance.users.get(username)).id];
  const letter = await addUser(instance, { username: 'o\u02BCkoe' });
  expect(await idsOf("o'koe")).toEqual([letter.id, letter.id]);

  const plain = await addUser(instance, { username: "o'koe" });
  expect(await idsOf('O\u02BCKOE')).toEqual([letter.id, letter.id]);
  for (const typed of ["o'koe", 'o’koe', 'o\u02B9koe']) expect(await idsOf(typed)).toEqual([plain.id, plain.id]);
});

test('a failure after some batches were written leaves nothing behind', async () => {
  const before = await snapshot();
  function progress(step) {
    if (step === 'Storing users') throw new Error('interrupted');
  }
  await expect(importRows(manyRows('half', 600), { progress })).rejects.toThrow('interrupted');
  expect(await snapshot()).toEqual(before);
});

test('two imports of one file at once add and record each user once', async () => {
  const results = await times(2, () => importRows(manyRows('twice', 1100)));
  expect(results.map((result) => result.added).sort()).toEqual([0, 1100]);
  const [{ count }] = await site.sql(
    `SELECT count(*)::int FROM audit_events JOIN users ON user_id = users.id::text WHERE username LIKE 'twice%'`,
  );
  expect(count).toBe(1100);

  const listed = new Set();
  for await (const { username } of instance.users.list({ search: 'TWICE' })) listed.add(username);
  expect(listed.size).toBe(1100);
});

test('declared users get the shared password and code, and follow their declaration', async () => {
  const user = { username: 'declared', hetu: '010170-999R', familyName: 'Äyrämö', firstNames: 'Tero' };
  expect(await declareUsers(instance, [user], 'setup.json')).toMatchObject({ added: 1 });
  expect(await declareUsers(instance, [user], 'setup.json')).toMatchObject({ unchanged: 1 });
  expect(await declareUsers(instance, [{ ...user, hetu: '070770-905D' }], 'setup.json')).toMatchObject({ updated: 1 });
  expect(await logIn(instance, 'declared', '123456', '1234')).toBe('accepted');
  await expect(declareUsers(instance, [user, 'text'], 'setup.json')).rejects.toThrow('user 2: is not an object.');
});

describe('generated users', () => {
  test('are valid, artificial and distinct', () => {
    const profiles = [...generateProfiles(20_000, 'a')];
    const isSound = ({ person }) =>
      parseHetu(person.HETU).isArtificial && parseHetu(person.HETU).dateOfBirth === person.DateOfBirth;
    expect(profiles.every(isSound)).toBe(true);
    expect(new Set(profiles.flatMap(({ username, person }) => [username, person.HETU])).size).toBe(40_000);
  });

  test('repeat with their seed, and log in at once', async () => {
    const [first] = generateProfiles(1, 'b');
    expect([...generateProfiles(5, 'b')][0]).toEqual(first);
    expect([...generateProfiles(1, 'c')][0].person).not.toEqual(first.person);
    expect(await storeGenerated(instance, { count: 3, seed: 'b', actor: OPERATOR })).toBe(3);
    expect(await storeGenerated(instance, { count: 5, seed: 'b', actor: OPERATOR })).toBe(2);
    expect(await logIn(instance, first.username, '123456', '1234')).toBe('accepted');
  });
});
