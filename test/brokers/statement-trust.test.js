import { sign } from 'node:crypto';
import { healthOf } from '../../dist/server/brokers/warnings.js';
import { HOUR, MINUTE, SECOND } from '../../dist/server/platform/clock.js';
import { createPreparedSite } from '../support/site.js';
import { JWKS, makeCertificate, makeKey, RSA_ENC } from './keys.js';
import { ACTOR, auditOf, kidsOf, openInstance, publishBroker, sha256, startWeb } from './support.js';

const stranger = makeKey({ kid: 'federation-1' });
const rolled = [makeKey({ kid: 'new-sig', use: 'sig' }).jwk, RSA_ENC.jwk];

let site, instance, web, party;
beforeAll(async () => {
  site = await createPreparedSite();
  [instance, web] = await Promise.all([openInstance(site), startWeb()]);
});
afterAll(() => Promise.all([instance.close(), web.close()]));
beforeEach(async () => {
  await site.sql('DELETE FROM brokers');
  party = await publishBroker(web, instance.clock);
});

const add = (more) => instance.brokers.add(party.registration(more), ACTOR);
const refresh = () => instance.brokers.refresh(party.id, ACTOR);
const health = async () => healthOf(await instance.brokers.get(party.id), instance.clock());
const auditTypes = async () => (await auditOf(site, party.id)).map(({ type }) => type);

// First, because the CLI does not follow the clock that later tests advance.
describe('--trust-statement', () => {
  let copy;
  beforeEach(async () => {
    await party.publishStatement({ iat: party.now() - 7200, exp: party.now() - 3600 });
    copy = party.statement;
    await party.publishStatement();
  });
  const addByCopy = (more) => add({ fingerprint: undefined, trustStatement: copy, ...more });

  test('is named when the fingerprint differs, and registers a broker that signs anew at each fetch', async () => {
    await expect(add({ fingerprint: sha256(copy) })).rejects.toThrow(/--trust-statement/);
    const file = site.file('copy.jwt', `\uFEFF${copy}\r\n`);
    const flags = ['--id', party.id, '--name', 'Broker', '--entity-statement', party.url, '--trust-statement', file];
    expect(await site.cli('brokers', 'add', ...flags)).toMatchObject({
      keys: JWKS.keys,
      trust: { mechanism: 'statement-url' },
    });
  });

  test('is what a fingerprint beside it vouches for', async () => {
    await expect(addByCopy({ fingerprint: sha256(party.statement) })).rejects.toThrow(
      /--trust-statement has the SHA-256/,
    );
    expect((await addByCopy({ fingerprint: sha256(copy) })).broker.keys).toEqual(JWKS.keys);
  });

  test.each([
    ['signed with an unlisted key', () => ({ keys: [stranger, party.next] }), /no key listed in --trust-statement/],
    ['of another entity', () => ({ iss: 'https://other.example', sub: 'https://other.example' }), /is not about/],
    ['that has expired', () => ({ exp: party.now() - 60 }), /expired at/],
    ['older than the copy', () => ({ iat: party.now() - 9000 }), /is older than/],
  ])('does not vouch for a statement %s', async (_, fault, message) => {
    await party.publishStatement(fault());
    await expect(addByCopy()).rejects.toThrow(message);
  });

  test('alone mends a broken chain', async () => {
    await addByCopy();
    await party.publishStatement({ keys: [stranger] });
    await party.publishKeys({ signer: stranger, keys: rolled });
    expect((await refresh()).record.alert.message).toMatch(/--trust-statement/);
    const { broker } = await instance.brokers.update(party.id, { trustStatement: party.statement }, ACTOR);
    expect(broker.keys).toEqual(rolled);
  });
});

describe("a signed JWKS's exp", () => {
  let exp;
  beforeEach(async () => {
    exp = party.now() + 1200;
    await party.publishKeys({ exp });
    await add();
  });

  test('brings the refresh forward', async () => {
    await party.publishKeys({ exp: exp + 3600 });
    instance.advance(10 * MINUTE);
    expect(await instance.brokers.refreshDue()).toEqual({ refreshed: 1, failed: 0 });
    expect((await instance.brokers.get(party.id)).broker.trustedUntil).toEqual(new Date((exp + 3600) * SECOND));
  });

  test('ends the trust, after a last try that no backoff puts off', async () => {
    web.routes[party.paths.jwks] = undefined;
    instance.advance(19 * MINUTE);
    const { record } = await refresh();
    expect(record.nextRefreshAt.getTime()).toBeLessThan(exp * SECOND);
    expect(await health()).toBe('alert');
    instance.advance(MINUTE);
    expect(await health()).toBe('untrusted');
  });

  test('that passes before the job comes round makes the next request fetch the keys', async () => {
    await instance.changes.catchUp();
    instance.advance(20 * MINUTE);
    await party.publishKeys({ keys: rolled, exp: exp + 1200 });
    expect(await instance.directory.find(party.id)).toMatchObject({
      keys: rolled,
      trustedUntil: new Date((exp + 1200) * SECOND),
    });
  });

  test.each([
    ['a set without one', () => party.publishKeys().then(refresh)],
    [
      'keys in the statement',
      () => party.publishStatement({ metadata: { signed_jwks_uri: undefined, jwks: JWKS } }).then(refresh),
    ],
    [
      'a set that the previous release fetched',
      () => site.sql('UPDATE brokers SET keys_stored_at = $1', [new Date(+instance.clock() + SECOND)]),
    ],
  ])('does not bind %s', async (_, replace) => {
    await replace();
    instance.advance(HOUR);
    expect(await health()).toBe('ok');
  });
});

describe('a statement that is out of reach', () => {
  test.each([
    ['gone', undefined, /HTTP 404/],
    ['replaced by a web page', '<html>Maintenance</html>', /not a signed JWT/],
  ])('%s raises an alert, and does not keep a key from being withdrawn', async (_, route, message) => {
    await add();
    web.routes[party.paths.statement] = route;
    await party.publishKeys({ keys: rolled });
    await refresh();
    const { outcome, hasFreshKeys, record } = await refresh();
    expect([outcome, hasFreshKeys, ...kidsOf(record.broker)]).toEqual(['failed', true, 'new-sig', 'rsa-enc']);
    expect(record).toMatchObject({ alert: { message: expect.stringMatching(message) }, failures: 2 });
    await party.publishStatement();
    await refresh();
    expect(await auditTypes()).toEqual(['broker.added', 'broker.refreshed', 'broker.alert', 'broker.recovered']);
  });

  test.each([
    ['that the trusted one does not verify', 0, stranger, /HTTP 404.*no key of the entity statement/],
    ['once the trusted one has expired', 2 * HOUR, undefined, /HTTP 404/],
  ])('lets in no keys %s', async (_, wait, signer, message) => {
    await party.publishStatement({ exp: party.now() + 3600 });
    await add();
    instance.advance(wait);
    web.routes[party.paths.statement] = undefined;
    await party.publishKeys({ keys: rolled, signer });
    const { record } = await refresh();
    expect(record).toMatchObject({ broker: JWKS, alert: { message: expect.stringMatching(message) } });
  });
});

describe('a later statement under --trust-root', () => {
  let root;
  beforeAll(async () => (root = await makeCertificate('Root', makeKey(), { ca: true })));
  beforeEach(async () => {
    await publishUnder(root, party.current);
    await add({ fingerprint: undefined, trustRoot: root.pem });
  });

  async function publishUnder(issuer, key, { certified = key, ...options } = {}) {
    const leaf = await makeCertificate('Broker', certified, { issuer, ...options });
    await party.publishStatement({ keys: [key], header: { x5c: [leaf.base64] } });
    await party.publishKeys({ signer: key });
  }

  test('may have a renewed key, and the old one is then worthless', async () => {
    for (const key of [party.next, stranger]) {
      await publishUnder(root, key);
      expect((await refresh()).outcome).toBe('changed');
    }
    await publishUnder(root, party.current);
    expect((await refresh()).record.alert.message).toMatch(/a key that the broker has withdrawn/);
  });

  test.each([
    [
      'is under another root',
      () => publishUnder({ name: 'Root', key: stranger }, stranger),
      /not issued by the pinned root/,
    ],
    ['has an expired certificate', () => publishUnder(root, stranger, { days: -1 }), /has expired/],
    [
      'borrows a certificate',
      () => publishUnder(root, stranger, { certified: party.current }),
      /not signed with the key of/,
    ],
    ['has no certificate', () => party.publishStatement({ keys: [stranger] }), /no key of the last trusted/],
  ])('is refused when its new key %s', async (_, publish, message) => {
    await publish();
    expect((await refresh()).record.alert.message).toMatch(message);
  });

  test('is not trusted for that root once the operator has given another anchor', async () => {
    await instance.brokers.update(party.id, { fingerprint: sha256(party.statement) }, ACTOR);
    await publishUnder(root, stranger);
    expect((await refresh()).outcome).toBe('failed');
  });
});

describe('the fingerprint that is shown', () => {
  test.each([
    ['a byte-order mark', (jwt) => Buffer.from(`\uFEFF${jwt}`)],
    ['a line end', (jwt) => Buffer.from(`${jwt}\n`)],
    ['UTF-16', (jwt) => Buffer.from(`\uFEFF${jwt}\r\n`, 'utf16le')],
  ])('for a statement with %s is the one that was checked, and stays', async (_, save) => {
    const bytes = (web.routes[party.paths.statement] = save(party.statement));
    const shown = ({ trust }) => trust.statement.fingerprint;
    expect(shown(await add({ entityStatement: bytes, fingerprint: undefined }))).toBe(sha256(party.statement));
    for (const fingerprint of [sha256(party.statement), sha256(bytes)]) {
      const updated = await instance.brokers.update(party.id, { entityStatement: party.url, fingerprint }, ACTOR);
      expect([shown(updated), shown((await refresh()).record)]).toEqual([fingerprint, fingerprint]);
    }
  });
});

test.each([[null], [''], [[]], [{}]])('%j is an absent value in a statement and a signed JWKS', async (none) => {
  const blank = (...names) => Object.fromEntries(names.map((name) => [name, none]));
  Object.assign(party.current.jwk, blank('use', 'alg', 'd', 'x5c', 'key_ops'));
  await party.publishStatement({ ...blank('nbf', 'crit'), metadata: blank('jwks', 'id_token_signed_response_alg') });
  const keys = JWKS.keys.map((key) => ({ ...key, ...blank('d', 'p', 'oth', 'alg') }));
  await party.publishKeys({ keys, ...blank('iat', 'nbf', 'exp'), header: blank('typ', 'kid') });
  expect((await add()).broker).toMatchObject({ keys: JWKS.keys, algorithms: { signing: 'RS256' } });
  await party.publishStatement(blank('exp'));
  expect((await refresh()).record.alert.message).toMatch(/lacks a valid "exp"/);
});

describe.each(['statement', 'jwks'])('an unknown crit refuses the %s', (name) => {
  test.each([
    ['header', 0],
    ['claims', 1],
  ])('in its %s', async (_, index) => {
    await add();
    const parts = web.routes[party.paths[name]].split('.', 2).map((part) => JSON.parse(Buffer.from(part, 'base64url')));
    Object.assign(parts[index], { crit: ['novel'], novel: true });
    const input = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
    const signature = sign('sha256', Buffer.from(input), { key: party.current.privateKey, dsaEncoding: 'ieee-p1363' });
    web.routes[party.paths[name]] = `${input}.${signature.toString('base64url')}`;
    expect((await refresh()).record.alert.message).toMatch(/has \["novel"\] in "crit"/);
  });
});
