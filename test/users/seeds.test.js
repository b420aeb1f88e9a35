import { TEST_IDENTITIES } from '../../dist/seeds/identities.js';
import { parseVatNumber } from '../../dist/server/ftn/business-id.js';
import { parseHetu } from '../../dist/server/ftn/hetu.js';
import { parseSatu } from '../../dist/server/ftn/satu.js';
import { seedUsers } from '../../dist/server/users/seed.js';
import { createSite } from '../support/site.js';
import { logIn, openInstance, OPERATOR } from './support.js';

let site, one, other;

beforeAll(async () => {
  site = await createSite();
  one = await openInstance(site);
  other = await openInstance(site);
  await Promise.all([seedUsers(one), seedUsers(other)]);
});

afterAll(() => Promise.all([one.close(), other.close()]));

test('instances that start together seed and record each identity once', async () => {
  const [counts] = await site.sql(`SELECT (SELECT count(*)::int FROM users) AS users,
    (SELECT count(*)::int FROM audit_events WHERE type = 'user.added') AS events`);
  expect(counts).toEqual({ users: TEST_IDENTITIES.length, events: TEST_IDENTITIES.length });
});

test.each([
  ['12345678', '010170-999R', 'Äyrämö', 'Tero Testi'],
  ['11111111', '070770-905D', 'Tunnistus', 'Väinö'],
  ['22222222', '291292-918R', 'Virtanen', 'Aino Olivia'],
  ['33333333', '010170-960F', 'Meikäläinen', 'Maija'],
])('%s is the identity that banks publish', async (username, HETU, FamilyName, FirstNames) => {
  expect(await one.users.get(username)).toMatchObject({ assurance: 'high', person: { HETU, FamilyName, FirstNames } });
});

test('every identifier is valid and artificial, and the text is precomposed', () => {
  for (const { person, companies } of TEST_IDENTITIES) {
    if (person.HETU)
      expect(parseHetu(person.HETU)).toMatchObject({ isArtificial: true, dateOfBirth: person.DateOfBirth });
    if (person.SATU) expect(parseSatu(person.SATU)).toBe(person.SATU);
    for (const { VATRegistration } of companies) expect(parseVatNumber(VATRegistration)).toBe(VATRegistration);
  }
  expect(JSON.stringify(TEST_IDENTITIES).normalize()).toBe(JSON.stringify(TEST_IDENTITIES));
});

test('all but the locked one log in with the shared password and code, and one stops at substantial', async () => {
  for (const { username } of TEST_IDENTITIES) {
    expect(await logIn(one, username, '123456', '1234')).toBe(username === 'locked' ? 'refused' : 'accepted');
  }
  expect(await site.sql(`SELECT username FROM users WHERE assurance <> 'high'`)).toEqual([{ username: 'substantial' }]);
});

test("a later start undoes no operator's lock, unlock or removal", async () => {
  await one.users.lock('minor', OPERATOR);
  await one.users.unlock('locked', OPERATOR);
  await one.users.remove('satu', OPERATOR);
  await seedUsers(other);
  expect((await one.users.get('minor')).lockedByOperator).toBe(true);
  expect((await one.users.get('locked')).lockedByOperator).toBe(false);
  expect(await one.users.find('satu')).toBeUndefined();
});
