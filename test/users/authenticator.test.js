import fc from 'fast-check';
import pg from 'pg';
import { MINUTE, SECOND } from '../../dist/server/platform/clock.js';
import { openDecoy } from '../../dist/server/means/password/decoy.js';
import { settleAttempt } from '../../dist/server/means/password/lockout.js';
import { isEpochCurrent } from '../../dist/server/users/login-epoch.js';
import { decoyHash, loadVerifier, noPasswordHash } from '../../dist/server/users/passwords.js';
import { enrolmentOf, newTotpSecret, totpStepOf } from '../../dist/server/users/second-factor.js';
import { seedUsers } from '../../dist/server/users/seed.js';
import { createPreparedSite, eventually } from '../support/site.js';
import { addUser, eventsOf, logIn, openInstance, OPERATOR, PASSWORD, PRODUCTION, times, totpCode } from './support.js';
import { sql } from '../../dist/server/platform/database.js';

const FIRST_EPOCH = new Date(0).toISOString();
const isEnabled = async ({ db }, id) =>
  (await db.query(sql`SELECT WHERE ${isEpochCurrent(id, FIRST_EPOCH)}`)).length > 0;

let site, one, other, productionSite, production;

beforeAll(async () => {
  [site, productionSite] = await Promise.all([createPreparedSite(), createPreparedSite(PRODUCTION)]);
  [one, other, production] = await Promise.all([site, site, productionSite].map((each) => openInstance(each)));
});

afterAll(() => Promise.all([one, other, production].map((instance) => instance.close())));

const either = (index) => (index % 2 ? one : other);

function advance(milliseconds) {
  for (const instance of [one, other, production]) instance.advance(milliseconds);
}

async function failCodes({ authenticator }, id, count) {
  let verdict;
  for (let done = 0; done < count; done++) verdict = await authenticator.checkCode(id, '0000');
  return verdict;
}

async function addTotpUser(instance, overrides) {
  const totpSecret = newTotpSecret();
  const user = await addUser(instance, { secondFactor: { totpSecret }, ...overrides });
  const { secret } = enrolmentOf(totpSecret, 'Bank', user.username);
  // To the start of a time step, so that the test does not cross into the next.
  advance(30 * SECOND - (instance.clock() % (30 * SECOND)));
  return { ...user, secret, code: (steps = 0) => totpCode(secret, new Date(+instance.clock() + steps * 30 * SECOND)) };
}

const outcomeOf = async ({ authenticator }, id, code) => (await authenticator.checkCode(id, code)).outcome;

describe('a login', () => {
  test('gives the user and forbids caching, whatever the case of the username', async () => {
    const { id, person } = await addUser(one, { username: 'Väinö' });
    expect(await one.authenticator.checkPassword(' VÄINÖ '.normalize('NFD'), PASSWORD)).toEqual({
      accepted: true,
      userId: id,
      loginEpoch: FIRST_EPOCH,
    });
    expect(await other.authenticator.checkCode(id, '1234')).toEqual({
      outcome: 'accepted',
      user: {
        id,
        username: 'Väinö',
        assurance: 'substantial',
        companies: [],
        person: { ...person, AuthCachingDisabled: true },
      },
    });
  });

  test("does not write the user's row when there is nothing to reset", async () => {
    const { id, username } = await addUser(one);
    const version = () => site.sql('SELECT xmin::text, xmax::text FROM users WHERE id = $1', [id]);
    const before = await version();
    expect(await logIn(one, username)).toBe('accepted');
    expect(await version()).toEqual(before);
  });

  test('writes once for an unknown, a locked and a wrong attempt alike', async () => {
    const [locked, open] = [await addUser(one, { lockedByOperator: true }), await addUser(one)];
    const writes = async () =>
      (
        await site.sql(`SELECT coalesce(sum(failures), 0)::int AS n FROM
        (SELECT failures FROM users UNION ALL SELECT failures FROM decoy_failures) AS both_tables`)
      )[0].n;
    for (const [username, password] of [
      ['nobody', PASSWORD],
      [locked.username, PASSWORD],
      [locked.username, 'x'],
      [open.username, 'x'],
    ]) {
      const before = await writes();
      expect(await logIn(one, username, password)).toBe('refused');
      expect(await writes()).toBe(before + 1);
    }
  });

  test('refuses any text that a form can carry without failing', async () => {
    const { id } = await addTotpUser(one);
    const odd = ['', '\0', '\ud800', "' OR 1=1 --", '１２３４５６', 'ä'.repeat(30_000)];
    for (const text of [...odd, ...fc.sample(fc.string({ unit: 'binary' }), { seed: 1, numRuns: 5 })]) {
      expect(await logIn(one, text, text)).toBe('refused');
      expect(await outcomeOf(one, id, text)).toMatch(/wrong|locked/);
    }
  });

  test("ends at once at an operator's lock or removal", async () => {
    const { id, username } = await addUser(one);
    expect(await isEnabled(other, id)).toBe(true);
    for (const change of ['lock', 'remove']) {
      await one.users[change](username, OPERATOR);
      expect(await other.authenticator.checkCode(id, '1234')).toEqual({ outcome: 'locked' });
      expect(await isEnabled(other, id)).toBe(false);
    }
  });

  test('is refused when the password was reset while it was being hashed', async () => {
    const { id, username } = await addUser(one);
    const attempt = { userId: id, subject: '', factor: 'password', factorsVersion: 0, isCorrect: true };
    expect((await settleAttempt(one, attempt)).accepted).toBe(true);
    await one.users.setPassword(username, 'another', OPERATOR);
    expect((await settleAttempt(one, attempt)).accepted).toBe(false);
  });

  test('upgrades the hash once when the parameters have changed, also in parallel', async () => {
    const { id, username } = await addUser(one);
    const changed = await openInstance(site, { FTN_ARGON2_MEMORY_KIB: '7168', FTN_ARGON2_ITERATIONS: '5' });
    const outcomes = await times(4, () => logIn(changed, username)).finally(() => changed.close());
    expect(outcomes).toEqual(Array(4).fill('accepted'));
    const [{ password_hash }] = await site.sql('SELECT password_hash FROM users WHERE id = $1', [id]);
    expect(password_hash).toContain('m=7168,t=5,p=1');
    expect((await eventsOf(site, id)).map((event) => event.type)).toEqual(['user.added', 'user.hash-upgraded']);
    expect(await logIn(one, username)).toBe('accepted');
  });

  test('is refused as overloaded when the hash queue is full, which is no failure', async () => {
    const { username } = await addUser(one);
    const small = await openInstance(site, { FTN_HASH_QUEUE_LIMIT: '1' });
    const results = await times(60, () => logIn(small, username).catch((error) => error.problem.id)).finally(() =>
      small.close(),
    );
    expect(new Set(results)).toEqual(new Set(['accepted', 'overloaded']));
    expect((await one.users.get(username)).failures).toBe(0);
  });
});

test('the decoy costs what most stored passwords cost, and follows their upgrade', async () => {
  const costOf = (hash) => hash.split('$').slice(1, 4).join(' ');
  const decoy = await openDecoy(production);
  expect(costOf(decoy.hash())).toBe('argon2id v=19 m=20480,t=2,p=1');

  const released = decoyHash({ memoryKiB: 19_456, iterations: 2 });
  const imported = released.replace('argon2id', 'argon2i').replace('m=19456,t=2,p=1', 'm=4096,t=3,p=2');
  const store = (hash, count) => times(count, () => addUser(production, { password: { hash } }));
  await store(noPasswordHash(production.config.passwords), 5);
  await store(decoyHash(production.config.passwords), 1);
  for (const [hash, count] of [
    [released, 2],
    [imported, 3],
  ]) {
    await store(hash, count);
    advance(SECOND);
    await decoy.refresh();
    expect(costOf(decoy.hash())).toBe(costOf(hash));
    expect(decoy.hash()).not.toBe(hash);
    expect(await (await loadVerifier())(decoy.hash(), PASSWORD)).toBe(false);
  }
  expect(costOf((await openDecoy(production)).hash())).toBe(costOf(imported));
});

describe('the lockout', () => {
  test('counts both factors on all instances, and a right password does not reset it', async () => {
    const { id, username } = await addUser(one);
    for (const instance of [one, other]) {
      expect(await logIn(instance, username, 'wrong')).toBe('refused');
      expect(await logIn(instance, username, PASSWORD, '0000')).toBe('wrong');
    }
    expect(await logIn(one, username, PASSWORD, '0000')).toBe('locked');
    expect(await logIn(other, username)).toBe('refused');
    expect(await other.authenticator.checkCode(id, '1234')).toEqual({ outcome: 'locked', until: expect.any(Date) });
    expect((await eventsOf(site, id)).at(-1)).toMatchObject({
      type: 'user.locked',
      actor: 'system',
      detail: { factor: 'code' },
    });
  });

  test('is reset by a complete login and by an unlock', async () => {
    const { id, username } = await addUser(one);
    await failCodes(one, id, 4);
    expect(await logIn(one, username)).toBe('accepted');
    expect((await failCodes(one, id, 4)).outcome).toBe('wrong');
    expect((await failCodes(one, id, 1)).outcome).toBe('locked');
    await one.users.unlock(username, OPERATOR);
    expect((await failCodes(one, id, 4)).outcome).toBe('wrong');
  });

  test.each([
    ['test', () => one, [1, 1, 1]],
    ['production', () => production, [15, 30, 60, 120, 240, 480, 960, 1440, 1440]],
  ])('lasts the stated times in %s mode, whatever is tried meanwhile', async (_, instanceOf, expected) => {
    const instance = instanceOf();
    const { id, code } = await addTotpUser(instance);
    for (const minutes of expected) {
      const { until } = await failCodes(instance, id, 5);
      expect(Math.ceil((until - instance.clock()) / MINUTE)).toBe(minutes);
      expect(await failCodes(instance, id, 2)).toEqual({ outcome: 'locked', until });
      advance(minutes * MINUTE);
    }
    expect(await outcomeOf(instance, id, code())).toBe('accepted');
  });

  test('counts exactly five of many parallel guesses, and records one lock', async () => {
    const { id, username } = await addUser(one);
    await times(16, (index) => logIn(either(index), username, `guess ${index}`));
    expect(await one.users.get(username)).toMatchObject({ failures: 5, lockedUntil: expect.any(Date) });
    expect((await eventsOf(site, id)).map((event) => event.type)).toEqual(['user.added', 'user.locked']);
  });

  test('lets no correct guess overtake failures that wait for the database', async () => {
    const { id, username } = await addUser(one);
    const waiting = (count) =>
      eventually(async () => {
        const rows = await site.sql(
          `SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`,
        );
        expect(rows).toHaveLength(count);
      });
    const blocker = new pg.Client(site.env.DATABASE_URL);
    await blocker.connect();
    let correct;
    try {
      await blocker.query('BEGIN');
      await blocker.query('SELECT FROM users WHERE id = $1 FOR UPDATE', [id]);
      void times(5, () => logIn(one, username, 'wrong'));
      await waiting(5);
      correct = logIn(other, username);
      await waiting(6);
    } finally {
      await blocker.end();
    }
    expect(await correct).toBe('refused');
  });

  test('lets all parallel correct logins through, even one failure short of a lock', async () => {
    const { id, username } = await addUser(one);
    await failCodes(one, id, 4);
    expect(await times(24, (index) => logIn(either(index), username))).toEqual(Array(24).fill('accepted'));
  });
});

describe('TOTP', () => {
  test.each([
    [59, '287082'],
    [1111111109, '081804'],
    [2000000000, '279037'],
  ])('matches the RFC 6238 vector at %i', (seconds, code) => {
    expect(totpStepOf(code, Buffer.from('12345678901234567890'), new Date(seconds * SECOND))).toBe(
      Math.floor(seconds / 30),
    );
  });

  test('accepts the neighbouring time steps, each once and never backwards', async () => {
    const { id, code } = await addTotpUser(one);
    const outcomes = [];
    for (const steps of [-2, 2, -1, -1, 1, 0])
      outcomes.push(await outcomeOf(one, id, code(steps).replace(/^.../, '$& ')));
    expect(outcomes).toEqual(['wrong', 'wrong', 'accepted', 'wrong', 'accepted', 'wrong']);
  });

  test('accepts one of 20 copies of a code at two instances, and locks nobody', async () => {
    const { id, code } = await addTotpUser(one);
    const copy = code();
    const outcomes = await times(20, (index) => outcomeOf(either(index), id, copy));
    expect(outcomes.sort()).toEqual(['accepted', ...Array(19).fill('wrong')]);
  });

  test("is sealed to its own user's row", async () => {
    const [owner, victim] = [await addTotpUser(one), await addTotpUser(one)];
    expect(JSON.stringify(await site.sql('SELECT * FROM users'))).not.toContain(owner.secret);
    await site.sql('UPDATE users SET totp_secret = (SELECT totp_secret FROM users WHERE id = $1) WHERE id = $2', [
      owner.id,
      victim.id,
    ]);
    await expect(outcomeOf(one, victim.id, owner.code())).rejects.toThrow();
  });
});

describe('production', () => {
  test('honours no fixed code and no level high, even when the database holds them', async () => {
    const fixed = await addUser(production);
    expect(await logIn(production, fixed.username)).toBe('wrong');
    const { id, code } = await addTotpUser(production, { assurance: 'high' });
    expect((await production.authenticator.checkCode(id, code())).user.assurance).toBe('substantial');
  });

  test('lets nobody in without a second factor', async () => {
    const { username } = await addUser(production, { secondFactor: undefined });
    expect(await logIn(production, username, PASSWORD, '')).toBe('wrong');
  });

  test('cannot be seeded', async () => {
    await expect(seedUsers(production)).rejects.toThrow('test mode only');
  });
});
