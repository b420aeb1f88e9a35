import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { fetchDocument } from '../../dist/server/brokers/fetch-document.js';
import { proxyFor } from '../../dist/server/platform/http/outbound-proxy.js';
import { makeCertificate } from '../operations/support/tls.js';
import { createPreparedSite, eventually, freePort } from '../support/site.js';
import { JWKS } from './keys.js';
import { startWeb } from './support.js';

const OPEN = { allowHttp: true, allowPrivateAddresses: true };

/** It looks up no name: a tunnel leads to the test's own server, and it answers a plain request itself. */
async function startProxy(tunnelPort, tls) {
  const proxy = { requests: [], sockets: new Set(), answer: '200 OK' };
  const note = ({ method, url, headers }) => proxy.requests.push([method, url, headers['proxy-authorization']]);
  const server = tls ? createTlsServer(tls) : createServer();
  server.on('request', (request, response) => (note(request), response.end('from the proxy')));
  server.on('connect', (request, socket) => {
    note(request);
    proxy.sockets.add(socket);
    socket.on('error', () => {}).on('end', () => (proxy.sockets.delete(socket), socket.end()));
    if (proxy.answer) socket.write(`HTTP/1.1 ${proxy.answer}\r\n\r\n`);
    if (proxy.answer !== '200 OK') return socket.resume();
    socket.pipe(connect(tunnelPort, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  proxy.url = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  proxy.env = { HTTPS_PROXY: proxy.url, HTTP_PROXY: proxy.url };
  proxy.close = () => (proxy.sockets.forEach((socket) => socket.destroy()), server.close());
  return proxy;
}

let tls, web, plain, proxy;
beforeAll(async () => {
  tls = await makeCertificate(30, { name: 'broker.example' });
  [web, plain] = [await startWeb(tls), await startWeb()];
  proxy = await startProxy(web.port);
});
beforeEach(() => Object.assign(proxy, { requests: [], answer: '200 OK' }));
afterAll(() => Promise.all([proxy.close(), web.close(), plain.close()]));

test('no test inherits a proxy', () => {
  expect(Object.keys(process.env).filter((name) => /^(https?|all|no)_proxy$/i.test(name))).toEqual([]);
});

// A pure function: nothing connects to these addresses.
describe('the choice of a proxy', () => {
  const chosen = (url, env) => proxyFor(new URL(url), { HTTPS_PROXY: 'secure:1', HTTP_PROXY: 'plain:2', ...env })?.url;

  test('follows the scheme, and prefers a lower-case variable that is not empty', () => {
    expect(chosen('https://a.example').href).toBe('http://secure:1/');
    expect(chosen('http://a.example').href).toBe('http://plain:2/');
    expect(chosen('https://a.example', { https_proxy: 'https://lower' }).href).toBe('https://lower/');
    expect(chosen('https://a.example', { https_proxy: ' ' }).href).toBe('http://secure:1/');
    expect(chosen('https://a.example', { HTTPS_PROXY: '' })).toBeUndefined();
  });

  test.each(['localhost', 'LOCALHOST.', 'a.localhost', '127.9.9.9', '2130706433', '[::1]', '[::ffff:127.0.0.1]'])(
    'leaves out %s',
    (host) => expect(chosen(`https://${host}`)).toBeUndefined(),
  );

  test.each([
    ['*', 'a.example', true],
    ['b.example, A.example', 'a.example', true],
    ['a.example', 'keys.a.example', true],
    ['.a.example', 'a.example.', true],
    ['*.a.example', 'keys.a.example', true],
    ['a.example', 'nota.example', false],
    ['a.example:443', 'a.example', true],
    ['a.example:8443', 'a.example', false],
    ['192.0.2.0/24', '192.0.2.7', true],
    ['192.0.2.0/24,2001:db8::/32', '198.51.100.7', false],
    ['2.7', '192.0.2.7', false],
    ['2001:db8::1', '[2001:db8::1]', true],
    ['[2001:db8::1]:443', '[2001:db8::1]', true],
    [',', 'a.example', false],
  ])('with NO_PROXY=%s, goes to %s directly: %s', (NO_PROXY, host, direct) => {
    expect(chosen(`https://${host}`, { NO_PROXY }) === undefined).toBe(direct);
  });

  test.each(['socks5://u:hunter2@proxy', 'http://u:hunter2#@proxy', 'http://u:1/hunter2@proxy', 'u:hunter2%@proxy'])(
    'refuses %s, and does not print it',
    (HTTPS_PROXY) => {
      expect(() => chosen('https://a.example', { HTTPS_PROXY })).toThrow(/^HTTPS_PROXY is not the URL(?!.*hunter2)/);
    },
  );
});

describe('a fetch with a proxy', () => {
  const fetching = (url, policy) => fetchDocument(url, { ...OPEN, env: proxy.env, ...policy });
  const guarded = (url, resolve) => fetching(url, { allowPrivateAddresses: false, resolve });

  test('goes through it, but not to loopback', async () => {
    plain.routes['/keys'] = 'direct';
    expect(String(await fetching('http://broker.example/keys'))).toBe('from the proxy');
    expect(String(await fetching(`${plain.origin}/keys`))).toBe('direct');
    expect(proxy.requests).toEqual([['GET', 'http://broker.example/keys', undefined]]);
  });

  test.each(['127.0.0.1', 'localhost', '192.0.2.1', '[2001:db8::1]', 'intranet', 'keys.internal', 'inside.example'])(
    'refuses %s as private before it asks the proxy',
    async (host) => {
      const resolve = async (name) => (name === 'inside.example' ? [{ address: '127.0.0.1' }] : []);
      await expect(guarded(`https://${host}:${web.port}/`, resolve)).rejects.toThrow('private address');
      expect(proxy.requests).toEqual([]);
    },
  );

  test.each([
    ['is public', async () => [{ address: '172.32.0.1' }]],
    ['is unknown here', () => Promise.reject(new Error('ENOTFOUND'))],
    ['gets no answer here', () => new Promise(() => {})],
  ])('gives it a name that %s', async (_, resolve) => {
    expect(String(await guarded('http://broker.example/', resolve))).toBe('from the proxy');
  });

  test.each([
    ['407 Who', /HTTPS_PROXY answered HTTP 407. Check its username/],
    ['403 No', /HTTPS_PROXY answered HTTP 403. Have it allow broker.example/],
    ['200 OK', /through the proxy in HTTPS_PROXY.*SELF_SIGNED/],
  ])('names the cause after the answer %s', async (answer, cause) => {
    proxy.answer = answer;
    await expect(fetching('https://broker.example/')).rejects.toThrow(cause);
  });

  test('gives up on a proxy that is silent or down, and leaves no connection', async () => {
    proxy.answer = undefined;
    await expect(fetching('https://broker.example/', { timeoutMs: 200 })).rejects.toThrow(/proxy.*no full answer/);
    await eventually(() => expect(proxy.sockets.size).toBe(0));
    const env = { HTTPS_PROXY: `127.0.0.1:${await freePort()}` };
    await expect(fetching('https://broker.example/', { env })).rejects.toThrow(/HTTPS_PROXY.*ECONNREFUSED/);
  });
});

function addFetchedBroker(site, id, host) {
  const broker = ['--name', 'Broker Oy', '--redirect-uri', 'https://broker.example/cb', '--allow-deprecated-jwks-uri'];
  return site.run(['brokers', 'add', '--id', id, ...broker, '--jwks-uri', `https://${host}/jwks`]);
}

test("commands tunnel with the proxy's password, and hold the certificate to the URL's host", async () => {
  const site = await createPreparedSite({ HTTPS_PROXY: proxy.url.replace('//', '//bank:p%40ss@') });
  site.env.NODE_EXTRA_CA_CERTS = site.file('ca.crt', tls.cert);
  web.routes['/jwks'] = JSON.stringify(JWKS);
  expect(await addFetchedBroker(site, 'named', 'broker.example')).toMatchObject({ status: 0 });
  expect(proxy.requests).toEqual([['CONNECT', 'broker.example:443', `Basic ${btoa('bank:p@ss')}`]]);
  expect((await addFetchedBroker(site, 'numbered', '192.0.2.1')).stderr).toContain('ALTNAME_INVALID');

  const keys = ['--keys', `${site.home}/keys.json`, '--redirect-uri', 'https://broker.example/cb'];
  await site.cli('brokers', 'update', 'named', '--generate-keys', keys[1]);
  await site.run(['identify', '--issuer', 'https://broker.example', '--broker', 'named', ...keys]);
  expect(web.hits['/.well-known/openid-configuration']).toBe(1);
});

test('a proxy that speaks TLS is used once its certificate is trusted', async () => {
  const secure = await startProxy(web.port, tls);
  try {
    await expect(fetchDocument('https://broker.example/', { ...OPEN, env: secure.env })).rejects.toThrow('SELF_SIGNED');
    expect(secure.requests).toEqual([]);
    const site = await createPreparedSite(secure.env);
    site.env.NODE_EXTRA_CA_CERTS = site.file('ca.crt', tls.cert);
    web.routes['/jwks'] = JSON.stringify(JWKS);
    expect(await addFetchedBroker(site, 'named', 'broker.example')).toMatchObject({ status: 0 });
    expect(secure.requests).toEqual([['CONNECT', 'broker.example:443', undefined]]);
  } finally {
    secure.close();
  }
});
