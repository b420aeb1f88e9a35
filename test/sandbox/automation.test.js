import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as client from 'openid-client';
import YAML from 'yaml';
import { SamlBroker } from '../doors/saml/broker.js';
import { HETU, LOATEST2, LOATEST3, problemOf, TestBroker } from '../support/broker.js';
import { describeWith } from '../support/programs.js';
import { BIN, createPreparedSite, runProgram } from '../support/site.js';
import { examples } from './support.js';

const COMPANY_SCOPE = 'openid ftn_hetu urn:oid:2.5.4.10 urn:oid:1.2.246.575.1.7';
const service = YAML.parse(examples('yaml', 'automation')[0]).services['ftn-idp'];
let site, broker, automatic, saml;

// The server is the manual's Compose service. The browser knows it as 127.0.0.1, and the broker as localhost.
beforeAll(async () => {
  const onLoopback = (url, port) =>
    url.replace('localhost', '127.0.0.1').replace('ftn-idp', 'localhost').replace('3000', port);
  site = await createPreparedSite((port) =>
    Object.fromEntries(Object.entries(service.environment).map(([name, url]) => [name, onLoopback(url, port)])),
  );
  broker = await TestBroker.create(site, { redirectUri: 'http://myapp:8080/cb' });
  automatic = await TestBroker.create(site);
  saml = await SamlBroker.create(site.issuer);
  const member = ({ id, jwks, redirectUri }) => ({ id, name: id, jwks, redirectUri });
  const person = { hetu: '220750-999Y', family_name: 'Oma', first_names: 'Olli' };
  site.file('setup.json', {
    brokers: [
      { ...member(broker), purpose: 'strong-chaining' },
      { ...member(automatic), autoLogin: '22222222' },
      { id: saml.id, name: 'SAML', samlMetadata: site.file('saml.xml', saml.metadata()), autoLogin: 'own' },
    ],
    users: [
      { ...person, username: 'own', password: 'nobody else knows', code: '0077' },
      { ...person, username: 'app', totp_secret: 'JBSWY3DPEHPK3PXP' },
      { ...person, username: 'o\u02BCma' },
      { ...person, username: 'barred', locked: true },
    ],
  });
  await site.serve(
    {},
    service.command.slice(1).map((word) => word.replace('/setup/', '')),
  );
  await saml.pinProvider();
});
afterAll(() => site.stop());

/** One request, with no cookies. */
async function answerTo(url) {
  const { headers } = await fetch(url, { redirect: 'manual' });
  expect(headers.getSetCookie()).toEqual([]);
  return Object.fromEntries(new URL(headers.get('location')).searchParams);
}

const ask = async (login_hint, values, party = broker) =>
  answerTo((await party.request({ login_hint, ...values })).url);
const claimsOf = async ({ code }, party = broker) =>
  (await party.openToken((await party.redeem(code)).body.id_token)).claims;

describe('an automatic login', () => {
  test('answers at once for a user with any password, and leaves the records of a login by the pages', async () => {
    const recordsOf = async (claims) => {
      const rows = await site.sql(`SELECT body FROM audit_events WHERE trace_id =
        (SELECT trace_id::text FROM logins ORDER BY ends_at DESC LIMIT 1) ORDER BY type`);
      const records = rows.map(({ body: { type, actor, userId, subject, level, attributes } }) => [
        type,
        actor,
        userId,
        subject,
        level,
        attributes,
      ]);
      return { records, claims: [claims[HETU], claims.acr, claims.amr] };
    };
    const found = await recordsOf(await claimsOf(await ask('auto:own')));
    const byPages = await broker.authorize({}, { username: 'own', password: 'nobody else knows', code: '0077' });
    expect(found).toEqual(await recordsOf(await claimsOf(byPages)));
    expect([found.records.length, found.claims[0]]).toEqual([3, '220750-999Y']);
  });

  test('finds a user by another kind of apostrophe, as the password page does', async () => {
    expect((await claimsOf(await ask("auto:O'ma")))[HETU]).toBe('220750-999Y');
  });

  test('takes a scenario, a company and a chained request', async () => {
    expect(await claimsOf(await ask('auto:12345678:missing-identity'))).not.toHaveProperty([HETU]);
    const companyOf = async (hint) => (await claimsOf(await ask(hint, { scope: COMPANY_SCOPE })))['urn:oid:2.5.4.10'];
    expect(await companyOf('auto:companies::2')).toBe('Ab Testbolaget Öst Oy');
    expect(await companyOf('auto:companies')).toMatch(/^(?!Ab Testbolaget)./);
    const chained = await claimsOf(await ask('auto:12345678', { ftn_chain_level: LOATEST2 }));
    expect(chained['urn:oid:1.2.246.575.1.17']).toBe(LOATEST2);
  });

  test.each([
    ['auto:nobody', {}, 'invalid_request', 'auto-login-user-unknown'],
    ['auto:app', {}, 'invalid_request', 'auto-login-code-not-fixed'],
    ['auto:', {}, 'invalid_request', 'auto-login-malformed'],
    ['auto:own:typo', {}, 'invalid_request', 'scenario-unknown'],
    ['auto:own:missing-identity', { scope: 'openid' }, 'invalid_request', 'scenario-not-applicable'],
    ['auto:companies::9', { scope: COMPANY_SCOPE }, 'invalid_request', 'auto-login-company-unknown'],
    ['auto:own', { nonce: 'short' }, 'invalid_request', 'nonce-too-short'],
    ['auto:barred', {}, 'access_denied', 'auto-login-user-locked'],
    ['auto:substantial', { acr_values: LOATEST3 }, 'access_denied', 'level-not-met'],
  ])('%s with %j is refused with the cause', async (hint, values, error, problem) => {
    const answer = await ask(hint, values);
    expect([answer.code, answer.error, problemOf(answer)]).toEqual([undefined, error, problem]);
  });

  test('works once for each request', async () => {
    const { url } = await broker.request({ login_hint: 'auto:own' });
    expect(await answerTo(url)).toHaveProperty('code');
    expect(problemOf(await answerTo(url))).toBe('request-replayed');
  });

  test("follows the broker's --auto-login, unless an auto: hint names another user", async () => {
    const hetuFor = async (hint) => (await claimsOf(await ask(hint, {}, automatic), automatic))[HETU];
    expect([await hetuFor(), await hetuFor('own'), await hetuFor('auto:own')]).toEqual([
      '291292-918R',
      '291292-918R',
      '220750-999Y',
    ]);
  });

  test('works in SAML by the flag and by the address', async () => {
    async function hetuAt(query) {
      const SAMLRequest = Buffer.from(saml.sign(saml.request())).toString('base64');
      const { answer } = await saml.person().post(saml.ssoUrl + query, { SAMLRequest });
      return (await saml.read(answer)).attributes.HETU;
    }
    expect([await hetuAt(''), await hetuAt('?login_hint=auto:12345678')]).toEqual(['220750-999Y', '010170-999R']);
  });

  describeWith(['curl'], 'with curl', () => {
    test("the manual's commands give a code", async () => {
      const commands = examples('sh', 'automation')[0].replace('http://localhost:3000', site.issuer);
      const script = commands.replace(/^ftn-idp/, `"${process.execPath}" "${BIN}"`);
      const { stdout } = await runProgram('sh', ['-ec', script], { cwd: site.home, env: site.env });
      expect(stdout).toMatch(/^http:\/\/myapp:8080\/cb\?code=/m);
      expect(JSON.parse(readFileSync(join(site.home, 'suite-keys.json'), 'utf8')).keys).toHaveLength(2);
    });
  });
});

describe('a broker that knows the sandbox by another name than the browser does', () => {
  const discoveryAt = (origin) => new URL(`${origin}/.well-known/openid-configuration`);

  test('identifies a person by the pages with a stock client, which never calls the issuer', async () => {
    const backChannel = site.env.FTN_BACK_CHANNEL_URL;
    const called = new Set();
    const { signingKey, encryptionKey } = broker;
    const authentication = client.PrivateKeyJwt({ key: signingKey.privateKey, kid: signingKey.kid });
    const configuration = await client.discovery(discoveryAt(backChannel), broker.id, undefined, authentication, {
      execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
      [client.customFetch]: (url, init) => called.add(new URL(url).origin) && fetch(url, init),
    });
    client.enableDecryptingResponses(configuration, undefined, { ...encryptionKey, key: encryptionKey.privateKey });
    expect(configuration.serverMetadata().authorization_endpoint).toBe(`${site.issuer}/authorize`);

    const { claims, tokens } = await Object.assign(Object.create(broker), { configuration }).identify();
    expect(claims).toMatchObject({ iss: site.issuer, [HETU]: '010170-999R' });
    expect(await client.fetchUserInfo(configuration, tokens.access_token, claims.sub)).toHaveProperty([HETU]);
    expect([...called]).toEqual([backChannel]);
    expect((await (await fetch(discoveryAt(site.issuer))).json()).token_endpoint).toBe(`${site.issuer}/token`);
  });

  test("may name the token endpoint by either name as its assertion's audience, and by no third", async () => {
    const url = `${site.env.FTN_BACK_CHANNEL_URL}/token`;
    const statusFor = async (aud) =>
      (
        await broker.redeem(
          (await ask('auto:own')).code,
          { client_assertion: await broker.assertion({ aud }) },
          { url },
        )
      ).status;
    const audiences = [url, `${site.issuer}/token`, site.issuer, 'http://third:3000/token'];
    expect(await Promise.all(audiences.map(statusFor))).toEqual([200, 200, 200, 401]);
  });
});
