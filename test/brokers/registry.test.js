import { ATTRIBUTE_NAMES } from '../../dist/server/ftn/attributes.js';
import { LEVELS } from '../../dist/server/ftn/levels.js';
import { brokerWarnings } from '../../dist/server/brokers/warnings.js';
import { DAY } from '../../dist/server/platform/clock.js';
import { createPreparedSite } from '../support/site.js';
import { JWKS, makeCertificate, makeKey, RSA_ENC, RSA_SIG } from './keys.js';
import { ACTOR, auditOf, newId, openInstance, REDIRECT_URI, registration } from './support.js';

let site, one, other, production;
beforeAll(async () => {
  site = await createPreparedSite();
  one = await openInstance(site);
  other = await openInstance(site);
  production = await openInstance(
    await createPreparedSite({ FTN_MODE: 'production', FTN_ISSUER: 'https://bank.example' }),
  );
});
afterAll(() => Promise.all([one, other, production].map((instance) => instance.close())));

const add = (more, instance = one) => instance.brokers.add(registration(more), ACTOR);
const withEncryptionKeys = (...keys) => ({ jwks: { keys: [RSA_SIG.jwk, ...keys] } });

describe('registration', () => {
  test("gives a broker the profile's defaults and no relaxation", async () => {
    expect((await add({ id: '@!A1B2.C3!0008', name: ' Va\u0308litys Oy ' })).broker).toEqual({
      id: '@!A1B2.C3!0008',
      name: 'Välitys Oy',
      protocol: 'oidc',
      status: 'active',
      activeSince: expect.any(Date),
      purpose: 'identification',
      redirectUris: [REDIRECT_URI],
      matchesAddress: expect.any(Function),
      keys: JWKS.keys,
      algorithms: { signing: 'RS256', keyEncryption: 'RSA-OAEP', contentEncryption: 'A128GCM' },
      allowUnsignedRequests: false,
      allowRequestWithoutExp: false,
      requireSpname: false,
      grantedLevels: [],
      allowedAttributes: ATTRIBUTE_NAMES,
    });
  });

  test('chooses the key encryption that the keys permit, preferring the default', async () => {
    const ec = makeKey({ use: 'enc' }).jwk;
    const chosen = async (...keys) => (await add(withEncryptionKeys(...keys))).broker.algorithms.keyEncryption;
    expect(await chosen(ec)).toBe('ECDH-ES');
    expect(await chosen(ec, RSA_ENC.jwk)).toBe('RSA-OAEP');
    expect(await chosen({ ...RSA_ENC.jwk, alg: 'RSA-OAEP-256' })).toBe('RSA-OAEP-256');
  });

  test('takes attributes by friendly name, claim name or scope, and levels by short name', async () => {
    const allowedAttributes = ['ftn_hetu', 'givenname', 'urn:oid:1.2.246.22'];
    expect((await add({ allowedAttributes, grantedLevels: ['loa2'], defaultAcr: 'loa2' })).broker).toMatchObject({
      allowedAttributes: ['FamilyName', 'FirstNames', 'DateOfBirth', 'HETU', 'SATU', 'GivenName'],
      grantedLevels: [LEVELS.loa2],
      defaultAcr: LEVELS.loa2,
    });
  });

  test('keeps redirect URIs exactly as given', async () => {
    const redirectUris = [
      'https://Broker.example:443/cb?a=%7e',
      'http://localhost:1/',
      'http://127.0.0.1/x',
      'http://[::1]:8/',
      'http://myapp:8080/cb',
      'http://my_app.test/cb',
    ];
    expect((await add({ redirectUris })).broker.redirectUris).toEqual(redirectUris);
  });

  test.each([
    ['ftp://broker.example/cb', /not an absolute https URL/],
    ['https://broker.example/cb#', /fragment/],
    ['https://*.broker.example/cb', /wildcard/],
    ['https://user@broker.example/cb', /username or password/],
    ['https://broker.example\\@other.example/', /backslash/],
    ['https://broker.example/cb\n', /space/],
    ['https:broker.example', /not an absolute https URL/],
    ['javascript:alert(1)', /not an absolute https URL/],
    [`https://broker.example/${'x'.repeat(2000)}`, /longer than 2000/],
  ])('refuses the bad redirect URI number %#', async (uri, message) => {
    await expect(add({ redirectUris: [REDIRECT_URI, uri] })).rejects.toThrow(message);
  });

  test.each([
    ['no redirect URI', { redirectUris: undefined }, /no redirect URI.*--redirect-uri/],
    ['no keys', { jwks: undefined }, /has no keys/],
    ['no encryption key', { jwks: RSA_SIG.jwk }, /encryption key is missing/],
    ['no signing key', { jwks: RSA_ENC.jwk }, /signing key is missing/],
    ['only an unusable encryption key', withEncryptionKeys({ ...RSA_ENC.jwk, alg: 'RSA1_5' }), /missing.*"RSA1_5"/],
    ['two sources of keys', { jwksUri: 'https://broker.example/jwks' }, /only one of --jwks and --jwks-uri/],
    ['a fingerprint without a statement', { fingerprint: 'a'.repeat(64) }, /Add --entity-statement/],
    ['an algorithm that no key suits', { encryptionAlg: 'ECDH-ES' }, /No encryption key .* suits ECDH-ES/],
    ['an unknown algorithm', { signingAlg: 'HS256' }, /--signing-alg must be one of RS256, PS256, ES256/],
    ['an ID with a space', { id: 'my broker' }, /--id must have/],
    ['a name with an escape character', { name: 'a\u001b[2J' }, /--name must have/],
    ['a default level that is not offered', { defaultAcr: LEVELS.loa2 }, /not offered.*--grant-level/],
    ['an unknown default scope', { defaultScope: 'profile' }, /--default-scope must be ftn_hetu/],
    [
      'a default scope that is not allowed',
      { defaultScope: 'ftn_satu', allowedAttributes: ['ftn_hetu'] },
      /asks for SATU/,
    ],
    ['an unknown attribute', { allowedAttributes: ['Email'] }, /--allow-attribute .* not "Email"/],
    ['a misspelt member', { redirectUri: REDIRECT_URI }, /redirectUri/],
    ['a SAML option', { signAssertion: true }, /speaks OpenID Connect.*--sign-assertion/],
  ])('refuses %s, and stores nothing', async (_, more, message) => {
    const given = registration(more);
    await expect(one.brokers.add(given, ACTOR)).rejects.toThrow(message);
    expect(await one.brokers.find(given.id)).toBeUndefined();
  });

  test('warns of one key for both uses, and of attributes that identify nobody', async () => {
    const record = await add({
      ...withEncryptionKeys({ ...RSA_SIG.jwk, kid: 'same', use: 'enc' }),
      allowedAttributes: ['HETU'],
    });
    expect(brokerWarnings(record, new Date())).toEqual([
      expect.stringMatching(/One key serves both/),
      expect.stringMatching(/lack the names/),
    ]);
  });

  test('accepts one of many simultaneous registrations of an ID', async () => {
    const id = newId();
    const results = await Promise.allSettled([one, other, one, other].map((instance) => add({ id }, instance)));
    expect(results.map(({ reason }) => /already exists/.test(reason?.message)).sort()).toEqual([
      false,
      true,
      true,
      true,
    ]);
    expect(await auditOf(site, id)).toMatchObject([
      { type: 'broker.added', actor: ACTOR, detail: { kids: ['rsa-sig', 'rsa-enc'] } },
    ]);
  });

  test('in production allows the required attributes only, and neither http nor granted levels', async () => {
    expect((await add({}, production)).broker.allowedAttributes).toEqual([
      'FamilyName',
      'FirstNames',
      'DateOfBirth',
      'HETU',
      'SATU',
      'PersonIdentifier',
    ]);
    await expect(add({ redirectUris: ['http://localhost/cb'] }, production)).rejects.toThrow(/production requires/);
    await expect(add({ grantedLevels: ['loa3'] }, production)).rejects.toThrow(/test mode only/);
    await expect(add({ defaultAcr: 'loatest2' }, production)).rejects.toThrow(/not offered/);
  });
});

describe('a change', () => {
  test('declared again writes nothing, and declared otherwise replaces the options but not a suspension', async () => {
    const given = registration({ requireSpname: true });
    const records = await Promise.all([one, other, one].map(({ brokers }) => brokers.declare(given, 'system')));
    expect(new Set(records.map(({ version }) => version)).size).toBe(1);
    await one.brokers.suspend(given.id, ACTOR);
    const { broker } = await one.brokers.declare({ ...given, requireSpname: undefined }, 'system');
    expect(broker).toMatchObject({ requireSpname: false, status: 'suspended' });
    expect((await auditOf(site, given.id)).map(({ type }) => type)).toEqual([
      'broker.added',
      'broker.suspended',
      'broker.updated',
    ]);
  });

  test('sets and unsets options, keeps the rest, and records what changed', async () => {
    const { id } = (await add({ defaultAcr: 'loatest2', purpose: 'weak-chaining' })).broker;
    const { broker } = await one.brokers.update(id, { defaultAcr: undefined, signingAlg: 'PS256' }, ACTOR);
    expect(broker).toMatchObject({ purpose: 'weak-chaining', keys: JWKS.keys, algorithms: { signing: 'PS256' } });
    expect(broker.defaultAcr).toBeUndefined();
    expect((await auditOf(site, id)).at(-1).detail).toEqual({ defaultAcr: '', signing: 'PS256' });
  });

  test('that is refused leaves the broker as it was', async () => {
    const before = await add();
    await expect(one.brokers.update(before.broker.id, { name: 'New', jwks: RSA_SIG.jwk }, ACTOR)).rejects.toThrow(
      /missing/,
    );
    expect(await one.brokers.get(before.broker.id)).toEqual(before);
  });

  test('is not lost to a simultaneous one', async () => {
    const { id } = (await add()).broker;
    const changes = [
      { name: 'New' },
      { requireSpname: true },
      { purpose: 'strong-chaining' },
      { allowUnsignedRequests: true },
    ];
    await Promise.all([
      ...changes.map((change) => one.brokers.update(id, change, ACTOR)),
      other.brokers.suspend(id, ACTOR),
    ]);
    expect((await one.brokers.get(id)).broker).toMatchObject(Object.assign({ status: 'suspended' }, ...changes));
  });

  test('of status is recorded once, and resuming or adding again begins a new period', async () => {
    const { id, activeSince } = (await add()).broker;
    expect((await one.brokers.resume(id, ACTOR)).broker.activeSince).toEqual(activeSince);
    await one.brokers.suspend(id, ACTOR);
    await one.brokers.suspend(id, ACTOR);
    one.advance(1);
    const resumed = (await one.brokers.resume(id, ACTOR)).broker.activeSince;
    await one.brokers.remove(id, ACTOR);
    one.advance(1);
    const again = (await add({ id })).broker.activeSince;
    expect(new Set([activeSince, resumed, again].map(Number)).size).toBe(3);
    expect((await auditOf(site, id)).map(({ type }) => type.slice(7))).toEqual([
      'added',
      'suspended',
      'resumed',
      'removed',
      'added',
    ]);
  });

  test.each(['get', 'suspend', 'resume', 'remove', 'refresh'])('by %s names an unknown broker', async (action) => {
    await expect(one.brokers[action]('nobody', ACTOR)).rejects.toThrow('There is no broker with the ID nobody');
  });
});

describe("another instance's directory", () => {
  test('finds a new broker at once, and replaces only the broker that changed', async () => {
    const [first, second] = [(await add()).broker.id, (await add()).broker.id];
    const untouched = await other.directory.find(first);
    await one.brokers.update(second, { name: 'New' }, ACTOR);
    await other.changes.catchUp();
    expect(await other.directory.find(first)).toBe(untouched);
    expect((await other.directory.find(second)).name).toBe('New');

    await one.brokers.remove(second, ACTOR);
    await other.changes.catchUp();
    expect(await other.directory.find(second)).toBeUndefined();
    expect(other.directory.all()).toContain(untouched);
  });
});

describe('a SAML broker', () => {
  let samlMetadata;
  const addSaml = (more) => one.brokers.add({ id: newId(), name: 'Broker', samlMetadata, ...more }, ACTOR);
  beforeEach(async () => {
    const { pem } = await makeCertificate('Broker', RSA_SIG);
    samlMetadata = {
      entityId: `urn:example:${newId()}`,
      consumerUrls: ['https://broker.example/acs', 'https://broker.example/acs2'],
      signingCertificates: [pem],
      encryptionCertificates: [pem],
      wantsAssertionsSigned: true,
      validUntil: new Date(Date.now() + 100 * DAY).toISOString(),
    };
  });

  test('is found by its entity ID, with what its metadata says', async () => {
    await addSaml();
    expect(await other.directory.findByEntityId(samlMetadata.entityId)).toMatchObject({
      protocol: 'saml',
      metadata: samlMetadata,
      redirectUris: samlMetadata.consumerUrls,
      assertionEncryption: 'aes128-gcm',
      signAssertion: true,
      trustedUntil: new Date(samlMetadata.validUntil),
    });
  });

  test('is trusted no longer than its certificates for each use', async () => {
    const { pem } = await makeCertificate('Short', RSA_ENC, { days: 10 });
    const { broker } = await addSaml({ samlMetadata: { ...samlMetadata, encryptionCertificates: [pem] } });
    expect(Math.round((broker.trustedUntil - Date.now()) / DAY)).toBe(10);
  });

  test('can be held to some of its consumer URLs, but given no other', async () => {
    await expect(addSaml({ redirectUris: [REDIRECT_URI] })).rejects.toThrow(/come from its metadata/);
    const redirectUris = samlMetadata.consumerUrls.slice(1);
    expect((await addSaml({ redirectUris })).broker).toMatchObject({
      redirectUris,
      metadata: { consumerUrls: redirectUris },
    });
  });

  test('shares its entity ID with no other broker', async () => {
    const { id } = (await addSaml()).broker;
    const second = await addSaml({ samlMetadata: { ...samlMetadata, entityId: 'urn:example:second' } });
    await expect(addSaml()).rejects.toThrow(`belongs to the broker ${id}`);
    await expect(one.brokers.update(second.broker.id, { samlMetadata }, ACTOR)).rejects.toThrow(
      `belongs to the broker ${id}`,
    );
  });

  test('takes no option or keys of OpenID Connect, and no weak certificate', async () => {
    const weak = await makeCertificate('Weak', makeKey({}, { bits: 1024 }));
    await expect(addSaml({ samlMetadata: { ...samlMetadata, signingCertificates: [weak.pem] } })).rejects.toThrow(
      /too weak/,
    );
    await expect(addSaml({ allowRequestWithoutExp: true })).rejects.toThrow(/speaks SAML.*--allow-request-without-exp/);
    const { id } = (await addSaml()).broker;
    await expect(one.brokers.update(id, { jwks: JWKS }, ACTOR)).rejects.toThrow(/cannot change its protocol/);
  });
});
