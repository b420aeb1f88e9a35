import 'reflect-metadata';
import { Extension } from '@peculiar/x509';
import { createPreparedSite } from '../support/site.js';
import { JWKS, makeCertificate, makeKey, RSA_ENC, RSA_SIG } from './keys.js';
import { ACTOR, auditOf, kidsOf, openInstance, publishBroker, REDIRECT_URI, sha256, startWeb } from './support.js';

const stranger = makeKey({ kid: 'federation-1' });
const rolled = [makeKey({ kid: 'new-sig', use: 'sig' }).jwk, RSA_ENC.jwk];

let site, instance, web, party;
beforeAll(async () => {
  site = await createPreparedSite();
  [instance, web] = await Promise.all([openInstance(site), startWeb()]);
});
afterAll(() => Promise.all([instance.close(), web.close()]));
beforeEach(async () => (party = await publishBroker(web)));

const add = (more) => instance.brokers.add(party.registration(more), ACTOR);
const refresh = () => instance.brokers.refresh(party.id, ACTOR);
const base64url = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** Replaces the header or the claims of a published JWT, and keeps its signature. */
function alter(path, index, change) {
  const parts = web.routes[path].split('.');
  parts[index] = base64url({ ...JSON.parse(Buffer.from(parts[index], 'base64url')), ...change });
  web.routes[path] = parts.join('.');
}

describe('the first statement', () => {
  test('gives the keys, the redirect URIs and the algorithms, unless flags do', async () => {
    await party.publishStatement({
      metadata: {
        id_token_signed_response_alg: 'PS256',
        id_token_encrypted_response_alg: 'RSA-OAEP-256',
        id_token_encrypted_response_enc: 'A128CBC-HS256',
      },
    });
    expect((await add({ signingAlg: 'ES256' })).broker).toMatchObject({
      keys: JWKS.keys,
      redirectUris: [REDIRECT_URI],
      algorithms: { signing: 'ES256', keyEncryption: 'RSA-OAEP-256', contentEncryption: 'A128CBC-HS256' },
    });
  });

  test.each([
    ['upper case', (hex) => hex.toUpperCase()],
    ['colons', (hex) => `SHA256:${hex.match(/../g).join(':')}`],
  ])('is trusted by a fingerprint in %s, also when served with a line end', async (_, spell) => {
    web.routes[party.paths.statement] += '\n';
    expect((await add({ fingerprint: spell(sha256(party.statement)) })).trust.mechanism).toBe('statement-url');
  });

  test('at a URL is not trusted without a fingerprint, or with another', async () => {
    await expect(add({ fingerprint: undefined })).rejects.toThrow(/Add --fingerprint/);
    await expect(add({ fingerprint: sha256('other') })).rejects.toThrow(
      `has the SHA-256 fingerprint ${sha256(party.statement)}`,
    );
    expect(party.fetches()).toBe(0);
  });

  test.each([
    ['is not signed with a key of its own', () => ({ signer: stranger }), /none of its own keys/],
    ['has expired', () => ({ exp: party.now() - 60 }), /expired at/],
    ['has no expiry', () => ({ exp: undefined }), /lacks a valid "exp"/],
    [
      'names no signed keys',
      () => ({ metadata: { signed_jwks_uri: undefined, jwks_uri: party.url } }),
      /neither "signed_jwks_uri"/,
    ],
    ['has no redirect URI', () => ({ metadata: { redirect_uris: undefined } }), /no redirect URI/],
    [
      'asks for an unsupported algorithm',
      () => ({ metadata: { id_token_signed_response_alg: 'none' } }),
      /--signing-alg/,
    ],
  ])('is refused when it %s', async (_, fault, message) => {
    await party.publishStatement(fault());
    await expect(add()).rejects.toThrow(message);
  });

  test('may hold the keys itself', async () => {
    await party.publishStatement({ metadata: { signed_jwks_uri: undefined, jwks: { keys: rolled } } });
    expect(kidsOf((await add()).broker)).toEqual(['new-sig', 'rsa-enc']);
  });

  test.each(['JWS', undefined])('leads to a signed JWKS with the typ %s, no kid and no dates', async (typ) => {
    await party.publishKeys({ header: { typ, kid: undefined }, iat: undefined, signer: party.next });
    expect((await add()).broker.keys).toEqual(JWKS.keys);
  });

  test('as a file is pinned: the keys roll, but the statement is never fetched', async () => {
    await add({ entityStatement: Buffer.from(`\uFEFF${party.statement.replace(/.{76}/g, '$&\r\n')}\r\n`) });
    await party.publishKeys({ keys: rolled });
    const { record } = await refresh();
    expect([record.trust.mechanism, ...kidsOf(record.broker)]).toEqual(['pinned-statement', 'new-sig', 'rsa-enc']);
    expect(web.hits[party.paths.statement]).toBeUndefined();
  });
});

describe('a pinned x5c root', () => {
  let root;
  beforeAll(async () => (root = await makeCertificate('Root', RSA_SIG, { ca: true })));

  async function addWithChain({
    middle: middleOptions,
    leaf: leafOptions,
    leafKey = party.current,
    pinned = root,
  } = {}) {
    const middle = await makeCertificate('Issuing', makeKey(), { issuer: pinned, ca: true, ...middleOptions });
    const leaf = await makeCertificate('Broker', leafKey, { issuer: middle, ...leafOptions });
    await party.publishStatement({ header: { x5c: [leaf.base64, middle.base64, root.base64] } });
    return add({ fingerprint: undefined, trustRoot: pinned.pem });
  }

  test('vouches for the first statement through a chain in its header', async () => {
    expect((await addWithChain()).broker.keys).toEqual(JWKS.keys);
  });

  test('vouches through a chain in the signing key', async () => {
    party.current.jwk.x5c = [(await makeCertificate('Broker', party.current, { issuer: root })).base64];
    await party.publishStatement();
    expect((await add({ fingerprint: undefined, trustRoot: root.pem })).broker.keys).toEqual(JWKS.keys);
  });

  test.each([
    [
      'ends in another root of the same name',
      () => ({ middle: { issuer: { name: 'Root', key: stranger } } }),
      /not issued by the pinned root/,
    ],
    ['has a gap', () => ({ leaf: { issuer: { name: 'Issuing', key: stranger } } }), /"CN=Broker" was not issued by/],
    ['passes a certificate that is no authority', () => ({ middle: { ca: false } }), /"CN=Issuing" may not issue/],
    [
      'passes an authority that may not sign certificates',
      () => ({ middle: { usage: 'digitalSignature' } }),
      /may not issue/,
    ],
    ['has an expired certificate', () => ({ middle: { days: -1 } }), /has expired/],
    ['is signed with SHA-1', () => ({ leaf: { hash: 'SHA-1' } }), /SHA-256 or stronger/],
    [
      'has an unknown critical extension',
      () => ({ leaf: { extensions: [new Extension('1.2.3.4', true, Uint8Array.of(5, 0))] } }),
      /critical/,
    ],
    ['certifies another key', () => ({ leafKey: stranger }), /not signed with the key of its x5c/],
  ])('does not vouch when the chain %s', async (_, fault, message) => {
    await expect(addWithChain(fault())).rejects.toThrow(message);
  });

  test('does not vouch for a chain longer than it permits, or for none', async () => {
    await expect(add({ fingerprint: undefined, trustRoot: root.pem })).rejects.toThrow(/neither its header nor/);
    const pinned = await makeCertificate('Root', RSA_SIG, { ca: true, pathLength: 0 });
    await expect(addWithChain({ pinned })).rejects.toThrow(/"CN=Root" may not issue/);
  });
});

describe('a later statement', () => {
  test('rolls the federation keys step by step, and a dropped key is then worthless', async () => {
    await add();
    const [third, fourth] = [makeKey({ kid: 'federation-3' }), makeKey({ kid: 'federation-4' })];
    for (const keys of [
      [party.next, third],
      [third, fourth],
    ]) {
      await party.publishStatement({ keys });
      await party.publishKeys({ signer: keys[0], keys: rolled });
      expect((await refresh()).outcome).toBe('changed');
    }
    expect((await refresh()).outcome).toBe('unchanged');
    await party.publishKeys({ signer: party.current });
    const { outcome, record } = await refresh();
    expect([outcome, ...kidsOf(record.broker)]).toEqual(['failed', 'new-sig', 'rsa-enc']);
  });

  test('changes the redirect URIs, unless the operator has set them', async () => {
    const [stated, set] = [['https://broker.example/stated'], ['https://broker.example/set']];
    await add();
    await party.publishStatement({ metadata: { redirect_uris: stated } });
    expect((await refresh()).record.broker.redirectUris).toEqual(stated);
    await instance.brokers.update(party.id, { redirectUris: set }, ACTOR);
    expect((await refresh()).record.broker.redirectUris).toEqual(set);
    expect((await instance.brokers.update(party.id, { redirectUris: undefined }, ACTOR)).broker.redirectUris).toEqual(
      stated,
    );
  });

  test('is kept when the first registration is declared again', async () => {
    const declared = party.registration();
    await instance.brokers.declare(declared, 'system');
    await party.publishStatement({ keys: [party.next, party.current] });
    const { record } = await refresh();
    expect(await instance.brokers.declare(declared, 'system')).toEqual(record);
  });

  test('outside the chain is trusted once the operator gives its fingerprint', async () => {
    await add();
    await party.publishStatement({ keys: [stranger] });
    await party.publishKeys({ signer: stranger, keys: rolled });
    expect((await refresh()).outcome).toBe('failed');
    const record = await instance.brokers.update(party.id, { fingerprint: sha256(party.statement) }, ACTOR);
    expect([record.alert, ...kidsOf(record.broker)]).toEqual([undefined, 'new-sig', 'rsa-enc']);
  });
});

describe('a broken chain changes nothing and raises an alert', () => {
  const statement = (fault) => () => party.publishStatement(fault());
  const keys = (fault) => () => party.publishKeys({ keys: rolled, ...fault() });
  const serve = (document, route) => () => (web.routes[party.paths[document]] = route);
  const weak = makeKey({ kid: 'weak', use: 'sig' }, { bits: 1024 });
  const other = 'https://other.example';

  test.each([
    [
      'a statement signed with an unlisted key of the same kid',
      statement(() => ({ keys: [stranger, party.next] })),
      /no key of the last trusted/,
    ],
    [
      'a statement altered after signing',
      () => alter(party.paths.statement, 1, { exp: party.now() + 99 }),
      /no key of the last trusted/,
    ],
    ['an unsigned statement', () => alter(party.paths.statement, 0, { alg: 'none' }), /not signed with one of/],
    [
      'a statement with a shared-secret algorithm',
      () => alter(party.paths.statement, 0, { alg: 'HS256' }),
      /not signed with one of/,
    ],
    ['an expired statement', statement(() => ({ exp: party.now() - 60 })), /statement expired at/],
    ['an older statement', statement(() => ({ iat: party.now() - 3600 })), /statement is older than the trusted one/],
    ['a statement from the future', statement(() => ({ iat: party.now() + 3600 })), /dated in the future/],
    ["another entity's statement", statement(() => ({ iss: other, sub: other })), /is not about http/],
    ['a statement about someone else', statement(() => ({ sub: other })), /"iss" and "sub" differ/],
    ['a statement of another type', statement(() => ({ header: { typ: 'JWT' } })), /"typ" entity-statement\+jwt/],
    ['a statement with a weak federation key', statement(() => ({ keys: [party.current, weak] })), /too weak/],
    [
      'a statement with a bad redirect URI',
      statement(() => ({ metadata: { redirect_uris: ['https://other.example/#part'] } })),
      /has a fragment/,
    ],
    ['keys signed with an unlisted key', keys(() => ({ signer: stranger })), /no key of the entity statement/],
    [
      'keys signed with one of themselves',
      keys(() => ({ signer: RSA_SIG, keys: [RSA_SIG.jwk, ...rolled] })),
      /no key of the entity statement/,
    ],
    [
      'keys altered after signing',
      () => alter(party.paths.jwks, 1, { keys: JWKS.keys.slice(1) }),
      /no key of the entity statement/,
    ],
    ['keys that are not signed', serve('jwks', JSON.stringify({ keys: rolled })), /not a signed JWT/],
    ['expired keys', keys(() => ({ exp: party.now() - 60 })), /JWKS expired at/],
    ['older keys', keys(() => ({ iat: party.now() - 3600 })), /JWKS is older than the trusted one/],
    ['undated keys after dated ones', keys(() => ({ iat: undefined })), /has no "iat"/],
    ["another entity's keys", keys(() => ({ iss: other, sub: other })), /as its "iss" and "sub"/],
    ['a weak key', keys(() => ({ keys: [...rolled, weak.jwk] })), /Key "weak" .* too weak/],
    ['a private key', keys(() => ({ keys: [...rolled, stranger.privateKey.export({ format: 'jwk' })] })), /private/],
    ['no encryption key', keys(() => ({ keys: [rolled[0]] })), /encryption key is missing/],
    ['a server error', serve('jwks', (response) => response.writeHead(503).end()), /HTTP 503/],
  ])('%s', async (_, breakChain, message) => {
    const before = await add();
    await party.publishKeys({ keys: rolled });
    await breakChain();

    const { outcome, record } = await refresh();
    expect(outcome).toBe('failed');
    expect(record).toMatchObject({
      broker: before.broker,
      trust: before.trust,
      alert: { message: expect.stringMatching(message) },
    });
    await instance.changes.catchUp();
    expect(instance.errors.at(-1)).toMatchObject({ brokerId: party.id, alert: record.alert.message });
  });

  test('the alert is recorded once, and ends with the next good refresh', async () => {
    await add();
    await party.publishKeys({ signer: stranger });
    const { record } = await refresh();
    expect((await refresh()).record).toMatchObject({ alert: record.alert, failures: 2 });
    await party.publishKeys();
    expect((await refresh()).record).toMatchObject({ alert: undefined, failures: 0 });
    expect((await auditOf(site, party.id)).map(({ type }) => type)).toEqual([
      'broker.added',
      'broker.alert',
      'broker.recovered',
    ]);
  });
});

test('a plain JWKS URI needs its own flag, and is then followed', async () => {
  web.routes['/plain'] = JSON.stringify(JWKS);
  const given = { id: party.id, name: 'Broker', redirectUris: [REDIRECT_URI], jwksUri: `${web.origin}/plain` };
  await expect(instance.brokers.add(given, ACTOR)).rejects.toThrow(/deprecated.*--allow-deprecated-jwks-uri/);
  await instance.brokers.add({ ...given, allowDeprecatedJwksUri: true }, ACTOR);
  web.routes['/plain'] = JSON.stringify({ keys: rolled });
  expect(kidsOf((await refresh()).record.broker)).toEqual(['new-sig', 'rsa-enc']);
});

test('production fetches neither over http nor from a private address', async () => {
  const production = await openInstance(
    await createPreparedSite({ FTN_MODE: 'production', FTN_ISSUER: 'https://bank.example' }),
  );
  const addFrom = (url) => production.brokers.add(party.registration({ entityStatement: url }), ACTOR);
  try {
    await expect(addFrom(party.url)).rejects.toThrow(/not an https URL/);
    await expect(addFrom(party.url.replace('http:', 'https:'))).rejects.toThrow(/private address/);
  } finally {
    await production.close();
  }
});

describe('the audit trail', () => {
  const details = async () => (await auditOf(site, party.id)).map(({ detail }) => detail);

  test('names each statement that an operator vouched for, and none that was only signed anew', async () => {
    const first = sha256(party.statement);
    await add();
    await party.publishStatement({ exp: party.now() + 86_400 });
    await refresh();
    const fingerprint = sha256(party.statement);
    await instance.brokers.update(party.id, { fingerprint }, ACTOR);
    expect(await details()).toEqual([expect.objectContaining({ fingerprint: first }), { fingerprint }]);
  });

  test('shows a federation key that was replaced under the same kid', async () => {
    await add();
    await party.publishStatement({ keys: [party.current, makeKey({ kid: party.next.jwk.kid })] });
    expect((await refresh()).outcome).toBe('changed');
    expect((await details()).at(-1)).toEqual({ federationKeysDigest: expect.stringMatching(/^[0-9a-f]{64}$/) });
  });
});
