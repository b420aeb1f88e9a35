// Production, on two instances, against a provider of the test's own.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fetchFromBank } from '../../../dist/server/means/app/bank-fetch.js';
import { loadConfig } from '../../../dist/server/platform/config.js';
import { makeCertificate } from '../../operations/support/tls.js';
import { addBroker, HETU, LOA2, LOA3, LOATEST2, makeKey, now, problemOf } from '../../support/broker.js';
import { createPreparedSite, eventually, freePort } from '../../support/site.js';
import { HISTORIC_HETU } from '../../users/support.js';
import { CLIENT_ID, startBank } from './bank.js';
import { askApp, claimsAfter, codeOn } from './support.js';

const FAMILY_NAME = 'urn:oid:2.5.4.4';
const FIRST_NAMES = 'urn:oid:1.2.246.575.1.14';
/** Born in 1850, so nobody's. No user has it. */
const OUTSIDER = { ssn: '010150+002D', [FAMILY_NAME]: 'Ulkonen', [FIRST_NAMES]: 'Ulla' };
const CUSTOMER = { ...OUTSIDER, ssn: HISTORIC_HETU, sub: 'opaque' };

let trust, site, bank, broker, instances;
let turn = 0;

/** As a load balancer that ends TLS would: each request goes to the other instance. */
const balanced = (url, init) => fetch(String(url).replace(site.issuer, instances[turn++ % 2].origin), init);

beforeAll(async () => {
  const tls = await makeCertificate();
  bank = await startBank(tls);
  site = await createPreparedSite((port) => ({
    FTN_MODE: 'production',
    FTN_ISSUER: `https://127.0.0.1:${port}`,
    FTN_TRUSTED_PROXIES: '127.0.0.1',
    FTN_APP_ISSUER: bank.issuer,
    FTN_APP_CLIENT_ID: CLIENT_ID,
    FTN_APP_LEVELS: 'loa2=urn:bank:strong, loa2=urn:bank:face',
    FTN_APP_CLAIMS: 'HETU=ssn',
    FTN_APP_USER_LIMIT: '3',
    FTN_APP_ADDRESS_LIMIT: '5',
  }));
  trust = { NODE_EXTRA_CA_CERTS: site.file('bank.pem', tls.cert) };
  const user = { username: 'stored', hetu: HISTORIC_HETU, family_name: 'Testinen', first_names: 'Vanha' };
  const setup = ['--setup', site.file('setup.json', { users: [user] })];
  instances = await Promise.all([site.serve(trust, setup), site.serve({ ...trust, PORT: String(await freePort()) })]);
  broker = await addBroker(site, [], { level: LOA2, fetch: balanced });
  bank.clientKeys = async () => (await balanced(`${site.issuer}/app/jwks`)).json();
});
afterEach(async () => {
  Object.assign(bank, { ticket: {}, delayMs: 0, isDown: false });
  await site.sql('DELETE FROM app_limits');
});
afterAll(() => Promise.all([site.stop(), bank.stop()]));

async function ask(username, values, options) {
  const login = await askApp(broker, username, values, options);
  return { ...login, request: bank.requests.get(login.code) };
}

/** Gives the page that follows the bank's token. */
async function approve(username, claims, key) {
  const login = await ask(username);
  login.request.answer = await bank.tokenFor(login.request, claims, key);
  return { ...login, next: await login.settle() };
}

function expectFirstPage(page, error) {
  expect([page.step, /role="alert">(.*?)</.exec(page.html)?.[1]]).toEqual([
    'credentials',
    expect.stringMatching(error),
  ]);
  expect(page.html).toMatch(/name="password".*value="app"/s);
}

describe('an approval', () => {
  test('identifies a person who is not in our store, once', async () => {
    const { person, page, code, request, settle } = await ask(' 4711 ', { ftn_spname: 'Kauppa' });
    expect(request.form).toMatchObject({
      login_hint: '4711',
      acr_values: 'urn:bank:strong urn:bank:face',
      binding_message: expect.stringMatching(/^\w{5}$/),
      scope: 'openid ftn_hetu',
    });
    expect(page.text).toMatch(new RegExp(`Kauppa.*${code}`));

    request.replies.push(await bank.tokenFor(request, { ...OUTSIDER, acr: 'urn:bank:face' }));
    const claims = await claimsAfter(broker, person, await settle());
    expect(claims).toMatchObject({ acr: LOA2, amr: ['app', 'mfa'], [HETU]: OUTSIDER.ssn, [FAMILY_NAME]: 'Ulkonen' });
    const polls = request.polls.length;
    expect((await person.submit(page)).text).toContain('This identification is complete');
    expect(request.polls).toHaveLength(polls);

    const records = await site.sql("SELECT body FROM audit_events WHERE type ~ 'approved|delivered'");
    expect(records.map(({ body }) => body.detail)).toEqual([{ means: 'app' }, { means: 'app' }]);
  });

  test('with only a subject is about a user of our store, and at most substantial', async () => {
    const { person, next } = await approve('whoever', { sub: 'Stored', acr: LOA3 });
    expect(await claimsAfter(broker, person, next)).toMatchObject({ acr: LOA2, [HETU]: HISTORIC_HETU });
    expectFirstPage((await approve('nobody')).next, /cannot be used for this/);
  });

  test('is verified with a key that the bank has just taken into use', async () => {
    bank.key = await makeKey('ES256');
    expect((await approve('stored')).next.step).toBe('approval');
  });

  const forged = /could not be accepted/;
  test.each([
    ['another issuer', { iss: 'https://other.example' }, forged],
    ['another audience', { aud: 'other' }, forged],
    ['another authorised party', { aud: [CLIENT_ID, 'other'], azp: 'other' }, forged],
    ['an expiry in the past', { exp: now() - 600 }, forged],
    ['an issue before the request', { iat: now() - 600 }, forged],
    ['an earlier authentication', { auth_time: now() - 600 }, forged],
    ["another request's ID", { 'urn:openid:params:jwt:claim:auth_req_id': 'other' }, forged],
    ['no level', { acr: undefined }, /as strongly/],
    ['a test level', { acr: LOATEST2 }, /as strongly/],
    ['a level that is not mapped', { acr: 'urn:bank:weak' }, /as strongly/],
    ['an artificial HETU', { ...OUTSIDER, ssn: '010170-999R' }, forged],
    ['a wrong check character', { ...OUTSIDER, ssn: '010150+002I' }, forged],
    ['a date of birth against the HETU', { ...OUTSIDER, 'urn:oid:1.3.6.1.5.5.7.9.1': '1990-01-01' }, forged],
    ['a name that is no text', { ...OUTSIDER, [FAMILY_NAME]: ['Ulkonen'] }, forged],
    ['a name and no identifier', { [FAMILY_NAME]: 'Ulkonen' }, forged],
  ])('is refused with %s', async (_name, claims, error) => {
    expectFirstPage((await approve('stored', claims)).next, error);
  });

  test("is refused with a stranger's signature, a shared secret or none", async () => {
    const stranger = { ...(await makeKey('ES256')), kid: bank.key.kid };
    for (const key of [stranger, { alg: 'HS256', privateKey: Buffer.alloc(32) }, { alg: 'none' }]) {
      expectFirstPage((await approve('stored', {}, key)).next, forged);
    }
  });
});

test('a lock ends the logins under way and keeps the person out, by username or by HETU', async () => {
  const [waiting, proved] = [await ask('customer'), await approve('customer', CUSTOMER)];
  await site.cli('users', 'lock', 'stored');
  waiting.request.answer = await bank.tokenFor(waiting.request, CUSTOMER);
  for (const { answer } of [await waiting.settle(), await proved.person.submit(proved.next)]) {
    expect(problemOf(answer.params)).toBe('user-disabled');
  }
  expectFirstPage((await approve('stored')).next, /locked/);
  expectFirstPage((await approve('customer', CUSTOMER)).next, /locked/);
  await site.cli('users', 'unlock', 'stored');
  expect((await approve('customer', CUSTOMER)).next.step).toBe('approval');
});

test('denial, expiry and an outage each lead to the first page, where the app can be tried again', async () => {
  for (const [error, text] of Object.entries({ access_denied: /denied/, expired_token: /expired/ })) {
    const { request, settle } = await ask(error);
    request.answer = { error };
    expectFirstPage(await settle(), text);
  }
  const { person, settle } = await ask('stored');
  bank.isDown = true;
  const first = await settle();
  expectFirstPage(first, /unavailable/);
  expectFirstPage(await person.submit(first, { action: 'app', username: 'stored' }), /unavailable/);
  bank.isDown = false;
  const again = await person.submit(first, { action: 'app', username: 'stored' });
  expect(bank.requests.has(codeOn(again))).toBe(true);
  expect(await person.submit(again, { leave: 'true' })).toMatchObject({ step: 'credentials' });
});

test('one lost poll is no outage, and an answer past the size limit is a lost poll', async () => {
  const { request, settle } = await ask('stored');
  const token = await bank.tokenFor(request);
  request.replies.push({ error: 'access_denied', padding: 'x'.repeat(300_000) }, token);
  expect((await settle()).step).toBe('approval');
});

test('an unknown user ID gets the same pages as a known one, and expires as soon', async () => {
  bank.ticket = { expires_in: 3 };
  const logins = [await ask('stored'), await ask('unknown')];
  const [known, unknown] = logins.map(({ page, code }) => page.text.replace(code, '').replace(/Reference: +\w+/, ''));
  expect([unknown, logins[1].page.step]).toEqual([known, 'app']);
  for (const { settle } of logins) expectFirstPage(await settle(), /expired/);
});

test('an unknown user ID waits at each poll for as long as the bank last took', async () => {
  const onOne = { fetch, via: (url) => url.replace(site.issuer, instances[0].origin) };
  const [known, unknown] = [await ask('stored', {}, onOne), await ask('unknown', {}, onOne)];
  bank.delayMs = 400;
  await site.sql(`UPDATE app_requests SET next_poll_at = '-infinity'`);
  await known.person.open(known.page.url);
  expect(known.request.polls).not.toEqual([]);
  const began = performance.now();
  await unknown.person.open(unknown.page.url);
  expect(performance.now() - began).toBeGreaterThan(bank.delayMs - 10);
});

test('polls keep to the interval and to slow_down, whatever the browser and the instances do', async () => {
  bank.ticket = { interval: 0.3 };
  const { person, page, request } = await ask('stored');
  const hammer = () => Promise.all([1, 2, 3, 4].map(() => person.open(page.url)));
  request.replies.push(request.answer, request.answer, { error: 'slow_down' });
  await eventually(() => hammer().then(() => expect(request.polls.length).toBeGreaterThan(2)));
  const gaps = request.polls.slice(1).map((time, index) => time - request.polls[index]);
  expect(Math.min(...gaps)).toBeGreaterThanOrEqual(299);
  const [{ interval, next }] = await site.sql(
    'SELECT interval_ms AS interval, next_poll_at AS next FROM app_requests ORDER BY started_at DESC LIMIT 1',
  );
  expect(interval).toBe(5300);
  expect(next - request.polls[2]).toBeGreaterThanOrEqual(5299);
});

test('a double click rings the phone once', async () => {
  const person = broker.person();
  const first = await person.open((await broker.request()).url);
  const pages = await Promise.all([1, 2, 3].map(() => person.submit(first, { action: 'app', username: 'clicker' })));
  const sent = [...bank.requests].filter(([, { form }]) => form.login_hint === 'clicker').map(([code]) => code);
  expect(sent).toEqual([...new Set(pages.map(codeOn))]);
  expect(sent).toHaveLength(1);
});

test('requests are limited for each user ID, in any spelling, and for each address', async () => {
  const stepsOf = async (usernames, addressOf) => {
    const from = (index) => ({ headers: { 'x-forwarded-for': addressOf(index) } });
    const logins = await Promise.all(usernames.map((username, index) => ask(username, {}, from(index))));
    for (const { page } of logins) if (page.step !== 'app') expectFirstPage(page, /Too many requests/);
    return logins.filter(({ page }) => page.step === 'app').length;
  };
  const many = (index) => `192.0.2.${index + 1}`;
  expect(await stepsOf(['1234', '01234', '12 34', '１２３４', '12-34'], many)).toBe(3);
  expect(await stepsOf(Array(5).fill('unknown'), many)).toBe(3);
  expect(await stepsOf([...'abcdefg'], () => '192.0.2.200')).toBe(5);
});

test('a link that starts the app rings a phone no more often than the button does', async () => {
  const opened = await Promise.all([1, 2, 3, 4].map(() => broker.open({ login_hint: 'app:linked' })));
  expect(opened.map(({ step }) => step).sort()).toEqual(['app', 'app', 'app', 'credentials']);
  expect([...bank.requests.values()].filter(({ form }) => form.login_hint === 'linked')).toHaveLength(3);
});

test('login_hint chooses a means, and with a user ID starts the app', async () => {
  expect((await ask(undefined, { login_hint: 'app:4711' })).request.form.login_hint).toBe('4711');
  const offered = ({ html }) => [html.includes('name="password"'), html.includes('value="app"')];
  const app = await broker.open({ login_hint: 'app' });
  expect(offered(app)).toEqual([false, true]);
  const password = await broker.open({ login_hint: 'pwd:4711' });
  expect([offered(password), password.html]).toEqual([[true, false], expect.stringContaining('value="4711"')]);
  expect(offered(await broker.open({ login_hint: 'passkey' }))).toEqual([true, true]);
});

test('the app has keys of its own, which rotate and which brokers and schema 007 do not see', async () => {
  const kidsAt = async (path) => (await (await balanced(site.issuer + path)).json()).keys.map(({ kid }) => kid);
  const before = await kidsAt('/app/jwks');
  const { keys } = await site.cli('keys', 'rotate', '--purpose', 'app', '--now');
  expect(keys.find(({ state }) => state === 'active').kid).toBe(before[1]);
  await eventually(async () => expect([await kidsAt('/app/jwks'), await kidsAt('/app/jwks')].flat()).toHaveLength(6));
  expect((await approve('stored')).next.step).toBe('approval');
  expect([bank.assertions[0].kid, bank.assertions.at(-1).kid]).toEqual(before);
  expect((await kidsAt('/jwks')).filter((kid) => before.includes(kid))).toEqual([]);
  expect(await site.sql("SELECT kid FROM keys WHERE purpose = 'app'")).toEqual([]);
});

test('doctor reads the metadata and names our keys; there is no simulated bank; the log has no personal data', async () => {
  const { checks } = JSON.parse((await site.spawn(['doctor', '--json'], { env: trust })).stdout);
  const message = expect.stringContaining(`${site.issuer}/app/jwks`);
  expect(checks).toContainEqual({ check: 'app', status: 'ok', message });
  expect((await balanced(`${site.issuer}/bank/phone`)).status).toBe(404);
  expect(instances.map(({ output }) => output).join()).not.toMatch(/Ulkonen|010150\+|010170-|eyJ|clicker/);
});

test('calls to the bank go through the proxy, and follow no redirect', async () => {
  const proxy = createServer((request, response) => response.writeHead(302, { location: '/next' }).end(request.url));
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  process.env.http_proxy = `http://127.0.0.1:${proxy.address().port}`;
  try {
    const response = await fetchFromBank('http://bank.example/ciba', { method: 'GET', headers: {} });
    expect([response.status, await response.text()]).toEqual([302, 'http://bank.example/ciba']);
  } finally {
    delete process.env.http_proxy;
    proxy.close();
  }
});

test.each([
  [{ FTN_APP_CLIENT_ID: '' }, 'must be set together'],
  [{ FTN_APP_ISSUER: 'http://127.0.0.1' }, 'FTN_APP_ISSUER must be an https URL'],
  [{ FTN_APP_LEVELS: 'gold=loa2' }, 'FTN_APP_LEVELS must list'],
  [{ FTN_APP_CLAIMS: 'ssn' }, 'FTN_APP_CLAIMS must list'],
])('the configuration %j is refused', (env, message) => {
  expect(() => loadConfig({ ...site.env, ...env })).toThrow(message);
});
