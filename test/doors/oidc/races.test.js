import { addBroker, problemOf } from '../../support/broker.js';
import { freePort, startSite } from '../../support/site.js';

let site, broker, origins;
beforeAll(async () => {
  site = await startSite();
  const [second] = await Promise.all([
    site.serve({ PORT: String(await freePort()) }),
    addBroker(site).then((added) => (broker = added)),
  ]);
  origins = [site.server.origin, second.origin];
});
afterAll(() => site.stop());

const twenty = (attempt) => Promise.all(Array.from({ length: 20 }, (_, index) => attempt(origins[index % 2], index)));

function tally(outcomes) {
  const counts = {};
  for (const outcome of outcomes) counts[outcome] = (counts[outcome] ?? 0) + 1;
  return counts;
}

async function recorded(traceId) {
  return tally(
    (await site.sql("SELECT type FROM audit_events WHERE body->>'traceId' = $1", [traceId])).map((row) => row.type),
  );
}

describe('of twenty that arrive together at two instances', () => {
  test('one redemption of a code gets a token, and one delivery is recorded', async () => {
    const { code } = await broker.authorize();
    const assertions = await twenty(() => broker.assertion());
    const responses = await twenty((origin, index) =>
      broker.redeem(code, { client_assertion: assertions[index] }, { url: `${origin}/token` }),
    );
    expect(tally(responses.map(({ body }) => problemOf(body) ?? 'token'))).toEqual({ token: 1, 'code-used': 19 });
    expect((await recorded(responses[0].headers.get('x-trace-id')))['identification.delivered']).toBe(1);
  });

  test('one use of a client assertion gets a token', async () => {
    const answers = await twenty(() => broker.authorize());
    const client_assertion = await broker.assertion();
    const responses = await twenty((origin, index) =>
      broker.redeem(answers[index].code, { client_assertion }, { url: `${origin}/token` }),
    );
    expect(tally(responses.map(({ body }) => problemOf(body) ?? 'token'))).toEqual({
      token: 1,
      'assertion-replayed': 19,
    });
  });

  test('one use of a request object begins a login', async () => {
    const { url } = await broker.request();
    const pages = await twenty((origin) => broker.person().open(url.replace(site.issuer, origin)));
    expect(tally(pages.map((page) => page.step ?? problemOf(page.answer.params)))).toEqual({
      credentials: 1,
      'request-replayed': 19,
    });
  });

  test('one approval gets a code', async () => {
    const person = broker.person();
    const { form, headers } = await person.authenticate((await broker.request()).url);
    const pages = await twenty((origin) =>
      person.post(form.action.replace(site.issuer, origin), { ...form.hidden, action: 'continue' }),
    );
    expect(tally(pages.map((page) => (page.answer ? 'code' : page.status)))).toEqual({ code: 1, 200: 19 });
    expect(await recorded(headers.get('x-trace-id'))).toEqual({
      'identification.started': 1,
      'identification.approved': 1,
    });
    expect((await broker.redeem(pages.find((page) => page.answer).answer.params.code)).status).toBe(200);
  });

  test('approvals and cancellations do not both win', async () => {
    const person = broker.person();
    const { form, headers } = await person.authenticate((await broker.request()).url);
    const press = (origin, index) =>
      person.post(form.action.replace(site.issuer, origin), {
        ...form.hidden,
        action: index % 4 < 2 ? 'continue' : 'cancel',
      });
    const answers = (await twenty(press)).flatMap((page) => page.answer?.params ?? []);
    expect(new Set(answers.map((params) => params.error ?? 'code')).size).toBe(1);
    expect(Object.values(await recorded(headers.get('x-trace-id')))).toEqual([1, 1]);
  });
});

test('each step of one login can be served by another instance', async () => {
  let turn = 0;
  const person = broker.person({ via: (url) => url.replace(site.issuer, origins[turn++ % 2]) });
  const { params } = await person.identify((await broker.request()).url);
  expect((await broker.redeem(params.code, {}, { url: `${origins[turn % 2]}/token` })).status).toBe(200);
});
