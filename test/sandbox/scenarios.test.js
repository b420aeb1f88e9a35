import * as jose from 'jose';
import { faults } from '../../dist/server/doors/oidc/sandbox/faults.js';
import { SCENARIOS } from '../../dist/server/testing/index.cjs';
import { addBroker, HETU, LOATEST2, LOATEST3, makeKey, problemOf } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { eventually, freePort, startSite } from '../support/site.js';
import { CAUGHT_BY } from './support.js';

let site, broker;
beforeAll(async () => {
  site = await startSite();
  broker = await addBroker(site);
});
afterAll(() => site.stop());

const eventsOf = async (scenario) =>
  (await site.sql("SELECT body FROM audit_events WHERE body->'detail'->>'scenario' = $1", [scenario])).map(
    (row) => row.body,
  );

/** openid-client with signature checks on, and then the three checks that the profile adds to OpenID Connect's. */
async function identifyStrictly(scenario) {
  const { claims, tokens, rawIdToken } = await identifyKeepingRawToken(scenario);
  if (rawIdToken.split('.').length !== 5) throw new Error('profile: the ID token is not encrypted');
  if (claims.acr !== LOATEST2) throw new Error('profile: the level was not asked for');
  if (!claims[HETU]) throw new Error('profile: the HETU is missing');
  return tokens.claims();
}

async function identifyKeepingRawToken(scenario) {
  let rawIdToken;
  const own = Object.assign(Object.create(broker), { configuration: undefined });
  own.fetch = async (url, init) => {
    const response = await fetch(url, init);
    if (String(url).endsWith('/token')) rawIdToken = (await response.clone().json()).id_token;
    return response;
  };
  if (scenario === 'slow-token') (await own.client()).timeout = 1;
  return { ...(await own.identify({}, TERO, { scenario })), rawIdToken };
}

/** The messages and codes down an error's chain of causes. */
const reasonOf = (error) => (error instanceof Error ? `${error.code} ${error.message}; ${reasonOf(error.cause)}` : '');

const REASONS = {
  'expired-token': /"exp" \(expiration time\) claim value/,
  'wrong-nonce': /unexpected ID Token "nonce" claim value/,
  'wrong-audience': /unexpected JWT "aud" \(audience\) claim value/,
  'wrong-issuer': /unexpected JWT "iss" \(issuer\) claim value/,
  'wrong-state': /unexpected "state" response parameter value/,
  'lower-level': /profile: the level was not asked for/,
  'missing-identity': /profile: the HETU is missing/,
  'bad-signature': /JWT signature verification failed/,
  'unknown-key': /no applicable keys found/,
  'unencrypted-token': /profile: the ID token is not encrypted/,
  'token-error': /unexpected HTTP response status code/,
  'slow-token': /OAUTH_TIMEOUT/,
};

test('the server, the package and these tests know the same scenarios', () => {
  for (const names of [SCENARIOS, Object.keys(REASONS), Object.keys(CAUGHT_BY)])
    expect(names).toEqual(Object.keys(faults.scenarios));
});

test.each(Object.entries(REASONS))('openid-client and the profile refuse %s', async (scenario, reason) => {
  expect(await identifyStrictly(scenario).then(() => 'accepted', reasonOf)).toMatch(reason);
});

test('the identification after those is correct', async () => {
  expect((await identifyStrictly(''))[HETU]).toBe('010170-999R');
});

/** All that a broker gets, with what differs in every identification replaced by whether it is right. */
async function observe(party, scenario) {
  const { url, claims: asked } = await party.request();
  const { params } = await party.person().identify(url, TERO, { scenario });
  const { body } = await party.redeem(params.code);
  const isEncrypted = body.id_token.split('.').length === 5;
  const { plaintext, protectedHeader } = isEncrypted
    ? await jose.compactDecrypt(body.id_token, party.encryptionKey.privateKey)
    : { plaintext: body.id_token };
  const jws = Buffer.from(plaintext).toString();
  const { exp, iat, auth_time, nonce, sub, jti, at_hash, ...claims } = jose.decodeJwt(jws);
  const keys = jose.createLocalJWKSet(await (await fetch(`${site.issuer}/jwks`)).json());
  const hash = Buffer.from(await crypto.subtle.digest('SHA-256', Buffer.from(body.access_token)));
  return {
    ...claims,
    ...jose.decodeProtectedHeader(jws),
    response: Object.keys(body),
    encryption: protectedHeader && { ...protectedHeader, epk: undefined },
    verifies: await jose.compactVerify(jws, keys).then(Boolean, () => false),
    state: params.state === asked.state,
    nonce: nonce === asked.nonce,
    fresh: exp > Date.now() / 1000,
    sound: [exp - iat, auth_time <= iat, sub.length, jti.length, at_hash === hash.toString('base64url', 0, 16)],
  };
}

describe.each([
  ['the default algorithms', () => broker],
  [
    'elliptic curves',
    async () => {
      const flags = ['--signing-alg', 'ES256', '--encryption-enc', 'A128CBC-HS256'];
      return addBroker(site, flags, { encryptionKey: await makeKey('ECDH-ES') });
    },
  ],
])('with %s', (_, makeParty) => {
  let party, correct;
  beforeAll(async () => (correct = await observe((party = await makeParty()), '')));

  test.each([
    ['expired-token', ['fresh']],
    ['wrong-nonce', ['nonce']],
    ['wrong-audience', ['aud']],
    ['wrong-issuer', ['iss']],
    ['wrong-state', ['state']],
    ['lower-level', ['acr']],
    ['missing-identity', [HETU]],
    ['bad-signature', ['verifies']],
    ['unknown-key', ['kid', 'verifies']],
    ['unencrypted-token', ['encryption']],
  ])('%s differs from a correct answer in %j alone', async (scenario, expected) => {
    const faulty = await observe(party, scenario);
    const names = Object.keys({ ...correct, ...faulty });
    expect(names.filter((name) => JSON.stringify(faulty[name]) !== JSON.stringify(correct[name]))).toEqual(expected);
  });
});

test.each([
  [LOATEST3, LOATEST2],
  [`${LOATEST3} ${LOATEST2}`, 'http://eidas.europa.eu/LoA/low'],
])('lower-level answers %s with %s', async (acr_values, acr) => {
  expect((await broker.identify({ acr_values }, TERO, { scenario: 'lower-level' })).claims.acr).toBe(acr);
});

test('token-error delivers nothing, spends the code, and is audited as a failure', async () => {
  const { code } = await broker.authorize({}, TERO, { scenario: 'token-error' });
  const { status, body } = await broker.redeem(code);
  expect([status, Object.keys(body).join()]).toEqual([500, 'error,error_description,error_uri']);
  expect(problemOf(body)).toBe('scenario-token-error');
  expect(problemOf((await broker.redeem(code)).body)).toBe('code-used');
  const types = await site.sql('SELECT type FROM audit_events WHERE trace_id = $1', [
    body.error_description.slice(-36),
  ]);
  expect(types.map(({ type }) => type.split('.')[1]).sort()).toEqual(['approved', 'failed', 'started']);
});

test('the audit trail names the scenario, and lists what was really sent', async () => {
  await broker.identify({}, TERO, { scenario: 'missing-identity' });
  expect((await eventsOf('missing-identity')).at(-1)).toMatchObject({
    type: 'identification.delivered',
    attributes: ['FamilyName', 'FirstNames', 'DateOfBirth'],
  });
});

test.each([
  ['wrong_nonce', {}, 'scenario-unknown'],
  ['constructor', {}, 'scenario-unknown'],
  ['missing-identity', { scope: 'openid' }, 'scenario-not-applicable'],
])('the scenario %s with %j is refused, and the person can still approve', async (scenario, values, problem) => {
  const person = broker.person();
  const approval = await person.authenticate((await broker.request(values)).url);
  const refused = await person.submit(approval, { scenario });
  expect([refused.status, problemOf(refused)]).toEqual([400, problem]);
  expect((await person.submit(approval)).answer.params.code).toBeDefined();
});

test('another instance applies the scenario, and slow-token does not hold up its stop', async () => {
  const other = await site.serve({ PORT: String(await freePort()) });
  const redeemThere = async (scenario) =>
    broker.redeem((await broker.authorize({}, TERO, { scenario })).code, {}, { url: `${other.origin}/token` });
  await expect(broker.openToken((await redeemThere('wrong-audience')).body.id_token)).rejects.toThrow('"aud"');

  const before = (await eventsOf('slow-token')).length;
  const slow = redeemThere('slow-token');
  await eventually(async () => expect(await eventsOf('slow-token')).toHaveLength(before + 1));
  expect(await other.stop()).toBe(0);
  // A stop that had waited for the scenario would have cut this connection instead.
  expect((await broker.openToken((await slow).body.id_token)).claims[HETU]).toBe('010170-999R');
});
