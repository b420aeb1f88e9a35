import { jest } from '@jest/globals';
import { brokerWarnings, healthOf } from '../../dist/server/brokers/warnings.js';
import { DAY, HOUR, MINUTE, SECOND } from '../../dist/server/platform/clock.js';
import { createPreparedSite, eventually } from '../support/site.js';
import { JWKS, makeKey } from './keys.js';
import { ACTOR, auditOf, kidsOf, openInstance, publishBroker, registration, startWeb } from './support.js';

const withKey = (kid) => ({ keys: [...JWKS.keys, makeKey({ kid, use: 'sig' }).jwk] });

let site, one, other, web, party;
beforeAll(async () => {
  site = await createPreparedSite({ FTN_BROKER_REFRESH_MINUTES: '240' });
  one = await openInstance(site);
  other = await openInstance(site);
  web = await startWeb();
});
afterAll(() => Promise.all([one.close(), other.close(), web.close()]));
beforeEach(async () => {
  await site.sql('DELETE FROM brokers');
  party = await addParty();
});

async function addParty() {
  const added = await publishBroker(web, one.clock);
  await one.brokers.add(added.registration(), ACTOR);
  return added;
}

const advance = (milliseconds) => [one, other].forEach((instance) => instance.advance(milliseconds));
const stored = () => one.brokers.get(party.id);

/** Makes a path wait, and returns the function that lets it answer. */
function hold(path) {
  const body = web.routes[path];
  let release;
  const released = new Promise((resolve) => (release = resolve));
  web.routes[path] = (response) => released.then(() => response.end(body));
  return release;
}

describe('the routine refresh', () => {
  test('comes within 240 minutes, on one instance, and leaves pinned keys alone', async () => {
    await one.brokers.add(registration(), ACTOR);
    await party.publishKeys(withKey('new'));
    advance(230 * MINUTE);
    expect(await one.brokers.refreshDue()).toEqual({ refreshed: 0, failed: 0 });
    advance(9 * MINUTE);
    const results = await Promise.all([one, other].map(({ brokers }) => brokers.refreshDue()));
    expect(results.map(({ refreshed }) => refreshed).sort()).toEqual([0, 1]);
    expect(party.fetches()).toBe(2);
    expect((await auditOf(site, party.id)).at(-1)).toMatchObject({
      type: 'broker.refreshed',
      actor: 'system',
      detail: { kids: ['rsa-sig', 'rsa-enc', 'new'] },
    });
  });

  test('comes at once when a wrong clock has put it too far ahead', async () => {
    await site.sql(`UPDATE brokers SET next_refresh_at = next_refresh_at + interval '2 hours'`);
    expect(await one.brokers.refreshDue()).toEqual({ refreshed: 1, failed: 0 });
    expect(await one.brokers.refreshDue()).toEqual({ refreshed: 0, failed: 0 });
  });

  test('comes before a short-lived statement expires', async () => {
    await party.publishStatement({ exp: party.now() + 1200 });
    const { record } = await one.brokers.refresh(party.id, ACTOR);
    expect(record.broker.trustedUntil).toEqual(new Date(record.trust.statement.expiresAt * SECOND));
    expect(Math.round((record.nextRefreshAt - record.refreshedAt) / MINUTE)).toBe(10);
  });

  test('backs off while the broker is down', async () => {
    web.routes[party.paths.jwks] = undefined;
    advance(4 * HOUR);
    for (const minutes of [1, 2, 4, 8, 15, 15]) {
      expect((await one.brokers.refreshDue()).failed).toBe(1);
      advance((minutes - 0.5) * MINUTE);
      expect((await one.brokers.refreshDue()).failed).toBe(0);
      advance(0.5 * MINUTE);
    }
  });

  test('is not held up by a slow broker', async () => {
    const quick = await Promise.all(Array.from({ length: 10 }, addParty));
    const release = hold(party.paths.statement);
    advance(4 * HOUR);
    const running = one.brokers.refreshDue();
    await eventually(() => expect(quick.map((each) => each.fetches())).toEqual(Array(10).fill(2)));
    expect(party.fetches()).toBe(1);
    release();
    expect(await running).toEqual({ refreshed: 11, failed: 0 });
  });

  test('begins nothing once the server is stopping', async () => {
    advance(4 * HOUR);
    expect(await one.brokers.refreshDue(AbortSignal.abort())).toEqual({ refreshed: 0, failed: 0 });
  });

  test('does not undo keys that the operator pinned while it was fetching', async () => {
    const release = hold(party.paths.jwks);
    const running = one.brokers.refresh(party.id, 'system');
    await eventually(() => expect(party.fetches()).toBe(2));
    await other.brokers.update(party.id, { jwks: withKey('pinned'), redirectUris: ['https://broker.example/'] }, ACTOR);
    release();
    expect((await running).outcome).toBe('pinned');
    expect(kidsOf((await stored()).broker)).toContain('pinned');
  });
});

describe('the last good keys', () => {
  test('serve through an outage of 24 hours, and again when it ends', async () => {
    const healthAfter = async (milliseconds) => {
      advance(milliseconds);
      await one.brokers.refreshDue();
      return healthOf(await stored(), one.clock());
    };
    web.routes[party.paths.jwks] = undefined;
    expect(await healthAfter(23 * HOUR)).toBe('alert');
    expect(await healthAfter(HOUR)).toBe('untrusted');
    await party.publishKeys();
    expect(await healthAfter(15 * MINUTE)).toBe('ok');
  });

  test('end with a pinned statement, of which the operator is warned', async () => {
    await party.publishStatement({ exp: party.now() + 2 * 86_400 });
    const pinned = await one.brokers.update(party.id, { entityStatement: party.statement }, ACTOR);
    expect(brokerWarnings(pinned, one.clock())).toEqual([expect.stringMatching(/pinned entity statement expires on/)]);
    advance(2 * DAY + MINUTE);
    const { record } = await one.brokers.refresh(party.id, ACTOR);
    expect(record.alert.message).toMatch(/pinned entity statement expired/);
    expect(healthOf(record, one.clock())).toBe('untrusted');
  });
});

describe('an unknown kid', () => {
  const askOn = async ({ directory }) => directory.refreshForUnknownKey(await directory.find(party.id));

  test('finds the new key for every simultaneous request on both instances, with one fetch', async () => {
    await Promise.all([one, other].map(({ directory }) => directory.find(party.id)));
    await party.publishKeys(withKey('new'));
    const release = hold(party.paths.jwks);
    const spies = [one, other].map(({ db }) => jest.spyOn(db, 'query'));
    const statements = () => spies.flatMap((spy) => spy.mock.calls).map(([{ text }]) => text);
    const asking = Promise.all(Array.from({ length: 20 }, (_, index) => askOn(index % 2 ? one : other)));
    await eventually(() => expect(party.fetches()).toBe(2));
    // One instance has lost the claim, and waits for the other's fetch.
    await eventually(() => expect(statements().join()).toContain('AND unknown_key_pending'));
    for (const spy of spies) spy.mockRestore();
    release();
    expect((await asking).map((broker) => kidsOf(broker).at(-1))).toEqual(Array(20).fill('new'));
    expect(party.fetches()).toBe(2);
  });

  test('that the broker never published causes one fetch in ten seconds, across instances', async () => {
    for (const instance of [one, other, one, other]) await askOn(instance);
    expect(party.fetches()).toBe(2);
    advance(10 * SECOND);
    await askOn(other);
    expect(party.fetches()).toBe(3);
  });

  test('is limited also when the broker lists the same keys in a new order each time', async () => {
    for (const keys of [JWKS.keys.toReversed(), JWKS.keys, JWKS.keys.toReversed()]) {
      await party.publishKeys({ keys });
      await askOn(one);
    }
    expect(party.fetches()).toBe(2);
  });

  test('is looked for right after a routine refresh, and right after another new key', async () => {
    await one.brokers.refresh(party.id, ACTOR);
    for (const kid of ['first', 'second']) {
      await party.publishKeys(withKey(kid));
      expect(kidsOf(await askOn(other))).toContain(kid);
    }
  });

  test('leaves the last good keys when the broker is down', async () => {
    web.routes[party.paths.jwks] = undefined;
    expect((await askOn(one)).keys).toEqual(JWKS.keys);
  });

  test('finds a key that the operator has just pinned', async () => {
    const { id } = (await one.brokers.add(registration(), ACTOR)).broker;
    const known = await other.directory.find(id);
    await one.brokers.update(id, { jwks: withKey('new') }, ACTOR);
    expect(kidsOf(await other.directory.refreshForUnknownKey(known))).toContain('new');
  });
});
