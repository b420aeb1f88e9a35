import { createServer } from 'node:https';
import { once } from 'node:events';
import { jest } from '@jest/globals';
import { isPublicAddress } from '../../dist/server/brokers/address-guard.js';
import { growingDeadline } from '../../dist/server/brokers/deadline.js';
import { fetchDocument, fetchIfChanged, MAX_DOCUMENT_BYTES } from '../../dist/server/brokers/fetch-document.js';
import { makeCertificate, RSA_SIG } from './keys.js';
import { startWeb } from './support.js';

const OPEN = { allowHttp: true, allowPrivateAddresses: true };

let web;
beforeAll(async () => (web = await startWeb()));
afterAll(() => web.close());

// A pure function: nothing connects to these addresses.
describe('the address guard', () => {
  test.each([
    ...['127.0.0.1', '127.9.9.9', '0.0.0.0', '10.1.2.3', '172.16.0.1', '172.31.255.255', '192.168.1.1', '169.254.0.1'],
    ...['100.64.0.1', '192.0.2.1', '198.18.0.1', '224.0.0.1', '240.0.0.1', '255.255.255.255'],
    ...['::', '::1', 'fe80::1', 'fec0::1', 'fd00::1', 'ff02::1', '2001:db8::1'],
    ...['::ffff:127.0.0.1', '::ffff:a01:203', '::7f00:1', '64:ff9b::7f00:1', '2002:7f00:1::', 'not an address'],
  ])('does not take %s for public', (address) => {
    expect(isPublicAddress(address)).toBe(false);
  });

  test.each(['172.15.255.255', '172.32.0.1', '100.128.0.1', '::ffff:172.32.0.1', '2a00::1'])(
    'takes %s for public',
    (address) => {
      expect(isPublicAddress(address)).toBe(true);
    },
  );
});

describe('a fetch', () => {
  test('gives a document as large as the limit', async () => {
    web.routes['/full'] = 'x'.repeat(MAX_DOCUMENT_BYTES);
    expect(await fetchDocument(`${web.origin}/full`, OPEN)).toHaveLength(MAX_DOCUMENT_BYTES);
  });

  test.each(['127.0.0.1', 'localhost', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]'])(
    'never reaches loopback as %s when private addresses are refused',
    async (host) => {
      const fetching = fetchDocument(`http://${host}:${web.port}/private`, { ...OPEN, allowPrivateAddresses: false });
      await expect(fetching).rejects.toThrow(/private address. Set FTN_ALLOW_PRIVATE_FETCH/);
      expect(web.hits['/private']).toBeUndefined();
    },
  );

  test('refuses plain http unless allowed, other schemes and credentials', async () => {
    await expect(fetchDocument(`${web.origin}/plain`, { ...OPEN, allowHttp: false })).rejects.toThrow(
      /not an https URL/,
    );
    await expect(fetchDocument(`ftp://127.0.0.1:${web.port}/plain`, OPEN)).rejects.toThrow(/not an https URL/);
    await expect(fetchDocument(`http://user:secret@127.0.0.1:${web.port}/plain`, OPEN)).rejects.toThrow(
      `Cannot fetch ${web.origin}/plain: it has a username or password`,
    );
    expect(web.hits['/plain']).toBeUndefined();
  });

  test('refuses a TLS certificate that no trusted authority issued', async () => {
    const { pem } = await makeCertificate('localhost', RSA_SIG);
    const key = RSA_SIG.privateKey.export({ type: 'pkcs8', format: 'pem' });
    const server = createServer({ key, cert: pem }, (_, response) => response.end('{}'));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const fetching = fetchDocument(`https://127.0.0.1:${server.address().port}/`, OPEN).finally(() => server.close());
    await expect(fetching).rejects.toThrow(/SELF_SIGNED/);
  });

  test('follows no redirect', async () => {
    web.routes['/moved'] = (response) => response.writeHead(302, { location: '/target' }).end();
    await expect(fetchDocument(`${web.origin}/moved`, OPEN)).rejects.toThrow(/redirects \(HTTP 302\)/);
    expect(web.hits['/target']).toBeUndefined();
  });

  test('stops reading at the size limit', async () => {
    web.routes['/endless'] = (response) => response.write('x'.repeat(MAX_DOCUMENT_BYTES + 1));
    await expect(fetchDocument(`${web.origin}/endless`, OPEN)).rejects.toThrow(/larger than 256 KiB/);
  });

  test.each([
    ['never answers', () => {}],
    ['stalls in the body', (response) => response.write('{')],
  ])('gives up on a server that %s', async (_, handler) => {
    web.routes['/slow'] = handler;
    await expect(fetchDocument(`${web.origin}/slow`, { ...OPEN, timeoutMs: 100 })).rejects.toThrow(
      /no full answer came/,
    );
  });

  test('names a status other than 200, and a body cut short', async () => {
    web.routes['/cut'] = (response) =>
      response.writeHead(200, { 'content-length': 9 }).write('{', () => response.destroy());
    await expect(fetchDocument(`${web.origin}/missing`, OPEN)).rejects.toThrow(/HTTP 404/);
    await expect(fetchDocument(`${web.origin}/cut`, OPEN)).rejects.toThrow(/connection failed/);
  });
});

test('a large document comes whole, and is asked for again by a Last-Modified that can be relied on', async () => {
  const body = Buffer.alloc(3 * 2 ** 20, 'abcdefg');
  const headers = { 'last-modified': new Date(0).toUTCString() };
  web.routes['/large'] = (response) =>
    response.writeHead(response.req.headers['if-modified-since'] ? 304 : 200, headers).end(body);
  const fetching = (known, maxBytes = body.length) =>
    fetchIfChanged(`${web.origin}/large`, { ...OPEN, maxBytes }, known);
  const first = await fetching();
  expect(first.body.equals(body)).toBe(true);
  expect((await fetching(first.validators)).isUnchanged).toBe(true);
  headers.date = headers['last-modified'];
  expect((await fetching()).validators).toEqual({});
  await expect(fetching({}, 2 ** 20)).rejects.toThrow('larger than 1 MiB');
});

test('a deadline ends at the time that it was extended to', () => {
  jest.useFakeTimers();
  try {
    const deadline = growingDeadline(5000);
    deadline.extendBy(2000);
    jest.advanceTimersByTime(6999);
    expect(deadline.signal.aborted).toBe(false);
    jest.advanceTimersByTime(1);
    expect(deadline.signal.aborted).toBe(true);
  } finally {
    jest.useRealTimers();
  }
});
