// What every door must do. Each door in the product's list needs `<protocol>/driver.js`, which exports:
//
//   register(site)     Adds a broker that receives the HETU, and gives `{ id, request }`.
//                      `request({ forged, returnUrl })` makes one message, and gives `{ send(person), read(answer) }`.
//                      `read` checks that the answer is authentic and belongs to that message, as far as the protocol
//                      allows, and gives `{ hetu }` or `{ refusal }`.
//   refusals           The `refusal` for each reason below, in the protocol's terms: a code, a status or a link.
//   forgeryProblem     The catalogue ID for a message that is signed with another key.
//   singleUseRequests  False if a message has no ID by which a replay could be told. It then needs no `replayed`.
import { DOORS } from '../../dist/server/doors/index.js';
import { problemOf } from '../support/broker.js';
import { Person, TERO } from '../support/person.js';
import { eventually, startSite } from '../support/site.js';

const TERO_HETU = '010170-999R';
const PERSONAL_DATA = /010170-999R|Äyrämö|%C4yr|%C3%84yr/i;

const protocols = DOORS.map((door) => door.protocol);
const drivers = await Promise.all(protocols.map(async (name) => [name, await import(`./${name}/driver.js`)]));

let site;
beforeAll(async () => (site = await startSite()));
afterAll(() => site.stop());

const newBrowser = () => new Person(site.issuer);

/** Sends a new request in a new browser, and goes on to the page of `step`. */
async function reach(step, broker) {
  const [request, person] = [await broker.request(), newBrowser()];
  let page = await request.send(person);
  const traceId = page.headers.get('x-trace-id');
  for (let pages = 1; page.step !== step && pages < 3; pages++) page = await person.submit(page, TERO);
  expect(page.step).toBe(step);
  return { request, person, page, traceId };
}

async function recordsOf(column, value) {
  const rows = await site.sql(`SELECT body FROM audit_events WHERE ${column} = $1 AND type LIKE $2 ORDER BY id`, [
    value,
    'identification.%',
  ]);
  return rows.map(({ body }) => body);
}

/** One identification's records, each as its type and any reason. */
async function storyOf(traceId) {
  const records = await recordsOf('trace_id', traceId);
  return records.map(({ type, detail }) => [type.split('.')[1], detail?.reason].filter(Boolean).join(': '));
}

const billOf = async ({ id }) => (await site.bill('--broker', id)).map((row) => row.identifications);

function expectDeadEnd(page, problem) {
  expect([page.status, problemOf(page), page.answer]).toEqual([400, problem, undefined]);
  expect(page.html).not.toMatch(/(broker|elsewhere)\.example/);
  expect(page.text).toContain(`Trace ID: ${page.headers.get('x-trace-id')}`);
}

describe.each(drivers)('the %s door', (protocol, driver) => {
  let broker;
  beforeAll(async () => (broker = await driver.register(site)));

  async function expectRefusal(request, { answer }, reason) {
    expect(driver.refusals[reason]).toBeDefined();
    expect(await request.read(answer)).toEqual({ refusal: driver.refusals[reason] });
    const saml = Buffer.from(answer.params.SAMLResponse ?? '', 'base64');
    expect(JSON.stringify(answer) + saml).not.toMatch(PERSONAL_DATA);
  }

  test('records and bills one delivery for two clicks on Approve, without personal data', async () => {
    const own = await driver.register(site);
    const { request, person, page, traceId } = await reach('approval', own);
    const clicks = await Promise.all([person.submit(page), person.submit(page)]);
    expect(await request.read(clicks.find((click) => click.answer).answer)).toEqual({ hetu: TERO_HETU });

    expect((await storyOf(traceId)).sort()).toEqual(['approved', 'delivered', 'started']);
    const records = await recordsOf('broker_id', own.id);
    expect(records.map((record) => record.protocol)).toEqual([protocol, protocol, protocol]);
    expect(records).toMatchObject(Array(3).fill({ address: '127.0.0.1' }));
    expect(await billOf(own)).toEqual([1]);
    expect(JSON.stringify(records) + site.server.output).not.toMatch(PERSONAL_DATA);
  });

  test.each(['credentials', 'code', 'approval'])('tells the broker of a cancel on the %s page', async (step) => {
    const { request, person, page, traceId } = await reach(step, broker);
    await expectRefusal(request, await person.submit(page, { action: 'cancel' }), 'cancelled');
    const after = await person.submit(page, TERO);
    expect([after.answer, after.text]).toEqual([undefined, expect.stringContaining('Tunnistautuminen on päättynyt')]);
    expect(await storyOf(traceId)).toEqual(['started', 'cancelled: cancelled']);
  });

  test('takes no approval after the time has run out, and leads back with a refusal', async () => {
    const { request, person, page, traceId } = await reach('approval', broker);
    await site.sql("UPDATE logins SET ends_at = now() - interval '1 second' WHERE id = $1", [page.loginId]);
    const notice = await person.submit(page);
    expect(notice.answer).toBeUndefined();
    await expectRefusal(request, await person.submit(notice, { action: 'return' }), 'login-expired');
    expect(await storyOf(traceId)).toEqual(['started', 'failed: login-expired']);
  });

  if (driver.singleUseRequests) {
    test('refuses a replayed request, during its login and after it, and lets its own browser go on', async () => {
      const { request, person, page } = await reach('approval', broker);
      await expectRefusal(request, await request.send(newBrowser()), 'replayed');
      expect(await request.send(person)).toMatchObject({ step: 'approval', loginId: page.loginId });
      expect(await request.read((await person.submit(page)).answer)).toEqual({ hetu: TERO_HETU });
      await expectRefusal(request, await request.send(newBrowser()), 'replayed');
    });
  } else {
    test('gives a replayed request nothing of the first login: it needs both factors anew', async () => {
      const { request, person, page } = await reach('approval', broker);
      const during = await request.send(newBrowser());
      expect(await request.read((await person.submit(page)).answer)).toEqual({ hetu: TERO_HETU });
      for (const replay of [during, await request.send(person)]) {
        expect([replay.step, replay.answer]).toEqual(['credentials', undefined]);
        expect(replay.loginId).not.toBe(page.loginId);
      }
    });
  }

  test('shows a page for a forged request or an unregistered address, and begins no login', async () => {
    const own = await driver.register(site);
    for (const [fault, problem] of [
      [{ forged: true }, driver.forgeryProblem],
      [{ returnUrl: 'https://elsewhere.example/return' }, 'return-address-unregistered'],
    ]) {
      const person = newBrowser();
      expectDeadEnd(await (await own.request(fault)).send(person), problem);
      expect(person.cookies.size).toBe(0);
    }
    expect((await recordsOf('broker_id', own.id)).map(({ type }) => type)).not.toContain('identification.started');
  });

  test('shows a page for a suspended broker, also in the middle of a login, and bills nothing', async () => {
    const own = await driver.register(site);
    const { person, page } = await reach('approval', own);
    await site.cli('brokers', 'suspend', own.id, '--yes');
    await eventually(async () => expectDeadEnd(await (await own.request()).send(newBrowser()), 'broker-suspended'));
    for (const action of ['continue', 'cancel'])
      expectDeadEnd(await person.submit(page, { action }), 'broker-suspended');
    expect(await billOf(own)).toEqual([]);
  });

  test('identifies no locked user, whether the lock came before the login or during it', async () => {
    const [early, late] = [await reach('credentials', broker), await reach('approval', broker)];
    await site.cli('users', 'lock', TERO.username, '--yes');
    try {
      const refused = await early.person.submit(early.page, TERO);
      expect([refused.step, refused.answer]).toEqual(['credentials', undefined]);
      await expectRefusal(late.request, await late.person.submit(late.page), 'user-disabled');
      expect(await storyOf(late.traceId)).toEqual(['started', 'failed: user-disabled']);
    } finally {
      await site.cli('users', 'unlock', TERO.username, '--yes');
    }
  });
});
