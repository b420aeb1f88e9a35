import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { addBroker, problemOf } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { eventually, freePort, startSite } from '../support/site.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

let site, broker, second, slowHeaders, slowBody;

/** Sends raw bytes, and gives what the server says before it closes the connection. */
function exchange(request, port = site.port) {
  const socket = connect(port, '127.0.0.1');
  socket.write(request);
  return { socket, reply: text(socket) };
}

beforeAll(async () => {
  site = await startSite({ FTN_FAILED_LOGIN_LIMIT: '3', FTN_TRUSTED_PROXIES: '127.0.0.1' });
  // Begun here, so that the other tests run while these wait for their limits.
  slowHeaders = exchange('GET /jwks HTTP/1.1\r\nHost: a\r\n').reply;
  slowBody = exchange(
    `POST /authorize HTTP/1.1\r\nHost: a\r\nContent-Type: ${FORM['content-type']}\r\nContent-Length: 9\r\n\r\na`,
  ).reply;
  [broker, second] = await Promise.all([
    addBroker(site),
    site.serve({ PORT: String(await freePort()), FTN_HASH_QUEUE_LIMIT: '1' }),
  ]);
});
afterAll(() => site.stop());

test('a body past the limit is refused before it has been sent', async () => {
  for (const path of ['/authorize', '/token', '/userinfo', '/saml/sso', '/login/any']) {
    const { reply } = exchange(
      `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Type: ${FORM['content-type']}\r\nContent-Length: 99999999\r\n\r\n`,
    );
    expect(await reply).toMatch(/^HTTP\/1.1 413 .*#body-too-large/s);
  }
});

test('a chunked body is cut off at the limit', async () => {
  for (const path of ['/authorize', '/token', '/userinfo']) {
    const head = `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Type: ${FORM['content-type']}\r\nTransfer-Encoding: chunked\r\n\r\n`;
    expect(await exchange(`${head}e100\r\n${'a'.repeat(0xe100)}\r\n`).reply).toMatch(/^HTTP\/1.1 413 /);
  }
});

test('headers past the limit are refused', async () => {
  expect((await fetch(`${site.issuer}/authorize?request=${'a'.repeat(25_000)}`)).status).toBe(431);
});

test('an unknown address gets a page, and an unknown method the allowed ones', async () => {
  expect(problemOf(await broker.person().open(`${site.issuer}/nothing`))).toBe('not-found');
  const response = await fetch(`${site.issuer}/jwks`, { method: 'DELETE' });
  expect([response.status, response.headers.get('allow')]).toEqual([405, 'HEAD, GET']);
});

test('failed logins are limited per address, across instances', async () => {
  async function attempt(address, fields, origin = site.issuer) {
    const person = broker.person({
      headers: { 'x-forwarded-for': address },
      via: (url) => url.replace(site.issuer, origin),
    });
    return person.submit(await person.open((await broker.request({ ui_locales: 'en' })).url), fields);
  }
  for (const origin of [site.issuer, second.origin, site.issuer]) {
    expect((await attempt('203.0.113.1', { username: 'nobody', password: 'wrong' }, origin)).status).toBe(200);
  }
  expect((await attempt('203.0.113.1', TERO)).status).toBe(429);
  await eventually(async () => expect((await attempt('203.0.113.1', TERO, second.origin)).status).toBe(429));
  const refused = await attempt('203.0.113.1', TERO, second.origin);
  expect(refused).toMatchObject({
    status: 429,
    step: 'credentials',
    text: expect.stringContaining('Too many attempts'),
  });
  expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(500);
  expect((await attempt('203.0.113.2', TERO)).step).toBe('code');
  await site.sql('UPDATE login_failures SET expires_at = now(); UPDATE blocked_addresses SET expires_at = now()');
  await eventually(async () => expect((await attempt('203.0.113.1', { username: 'nobody' })).status).toBe(200));
  expect((await attempt('203.0.113.1', TERO)).step).toBe('code');
});

test('a full hash queue gives 503 with Retry-After, and the login can go on afterwards', async () => {
  const person = broker.person({ via: (url) => url.replace(site.issuer, second.origin) });
  const forms = await Promise.all(Array.from({ length: 30 }, async () => person.open((await broker.request()).url)));
  const pages = await Promise.all(forms.map((form) => person.submit(form, TERO)));
  expect(new Set(pages.map(({ status, step }) => `${status} ${step}`))).toEqual(
    new Set(['200 code', '503 credentials']),
  );
  const busy = pages.find(({ status }) => status === 503);
  expect(busy.html).toContain(`value="${TERO.username}"`);
  expect(busy.html).not.toContain('aria-invalid');
  expect(busy.headers.get('retry-after')).toBe('2');
  expect((await person.submit(busy, TERO)).step).toBe('code');
});

test('each request gets one JSON log line with its trace ID, and without its URL', async () => {
  const page = await broker.open({ nonce: 'short' });
  const traceId = page.headers.get('x-trace-id');
  const line = await eventually(() =>
    JSON.parse(site.server.output.split('\n').find((each) => each.includes(traceId))),
  );
  const varying = { time: expect.any(String), ms: expect.any(Number) };
  expect(line).toEqual({
    ...varying,
    level: 'info',
    msg: 'request',
    traceId,
    method: 'GET',
    route: '/authorize',
    status: 303,
    brokerId: broker.id,
    problem: 'nonce-too-short',
  });
});

test('a stop answers the request under way, and exits with status 0', async () => {
  const head = `POST /token HTTP/1.1\r\nHost: a\r\nContent-Type: ${FORM['content-type']}\r\nContent-Length: 3\r\nExpect: 100-continue\r\n\r\n`;
  const socket = connect(new URL(second.origin).port, '127.0.0.1');
  socket.write(head);
  await once(socket, 'readable');
  const stopped = second.stop();
  await eventually(() => expect(fetch(`${second.origin}/jwks`)).rejects.toThrow());
  socket.write('a=b');
  expect(await text(socket)).toMatch(/HTTP\/1.1 401 .*assertion-missing/s);
  expect(await stopped).toBe(0);
});

test('a client that is too slow is cut off', async () => {
  expect(await slowHeaders).toMatch(/^HTTP\/1.1 408 /);
  expect(await slowBody).toMatch(/^HTTP\/1.1 408 /);
});
