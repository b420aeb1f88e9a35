import * as jose from 'jose';
import * as client from 'openid-client';
import { openKeyRing } from '../../../dist/server/keys/keys.js';
import { addBroker, now, problemOf } from '../../support/broker.js';
import { openTestPlatform } from '../../support/platform.js';
import { eventually, startSite } from '../../support/site.js';

const BACK = 'https://broker.example/logged-out?from=bank';

let site, broker, other;
beforeAll(async () => {
  site = await startSite();
  broker = await addBroker(site, ['--post-logout-redirect-uri', BACK]);
  other = await addBroker(site, ['--post-logout-redirect-uri', 'https://other.example/out']);
});
afterAll(() => site.stop());

async function decrypted(jwe) {
  return Buffer.from((await jose.compactDecrypt(jwe, broker.encryptionKey.privateKey)).plaintext).toString();
}

async function identify() {
  const { tokens, claims } = await broker.identify();
  return { claims, token: tokens.access_token, jwe: tokens.id_token, hint: await decrypted(tokens.id_token) };
}

const userinfo = (token) => fetch(`${site.issuer}/userinfo`, { headers: { authorization: `Bearer ${token}` } });
const isAlive = async (token) => (await userinfo(token)).status === 200;
const logOut = (fields) => broker.person().open(`${site.issuer}/logout?${new URLSearchParams(fields)}`);
const returning = (hint) => ({ id_token_hint: hint, post_logout_redirect_uri: BACK });

describe('logout', () => {
  test("openid-client's request returns with state, and ends that identification's token alone", async () => {
    const [first, second] = [await identify(), await identify()];
    const url = client.buildEndSessionUrl(await broker.client(), { ...returning(first.hint), state: 'a b&ä' });
    expect((await fetch(url, { method: 'HEAD' })).status).toBe(405);
    expect(await isAlive(first.token)).toBe(true);
    for (const page of [await broker.person().open(url), await broker.person().open(url)]) {
      expect(page.answer.url).toBe(`${BACK}&state=a+b%26%C3%A4`);
    }
    expect([await isAlive(first.token), await isAlive(second.token)]).toEqual([false, true]);
  });

  test('takes a POST, and a hint that is encrypted to us', async () => {
    const { hint, token } = await identify();
    const { keys } = await (await fetch(`${site.issuer}/jwks`)).json();
    const key = keys.find(({ use, kty }) => use === 'enc' && kty === 'RSA');
    const jwe = await new jose.CompactEncrypt(Buffer.from(hint))
      .setProtectedHeader({ alg: 'RSA-OAEP', enc: 'A128GCM', kid: key.kid })
      .encrypt(key);
    expect((await broker.person().post(`${site.issuer}/logout`, returning(jwe))).answer.url).toBe(BACK);
    expect(await isAlive(token)).toBe(false);
  });

  test('without an address, the page says in each language what has ended', async () => {
    const { hint, token } = await identify();
    const page = await logOut({ id_token_hint: hint, ui_locales: 'en' });
    expect(page).toMatchObject({ status: 200, text: expect.stringMatching(/has ended.*may still be open/) });
    expect(await isAlive(token)).toBe(false);
    const inSwedish = /href="([^"]*lang=sv)"/.exec(page.html)[1].replaceAll('&amp;', '&');
    expect((await broker.person().open(inSwedish)).text).toMatch(/har avslutats.*fortfarande vara öppna/);
    const bare = await logOut({});
    expect(bare).toMatchObject({ status: 200, text: expect.stringContaining('voivat olla yhä auki') });
    expect(bare.text).not.toContain('päättynyt');
  });

  test('anything else gets a page, and ends nothing', async () => {
    const { hint, jwe, token, claims } = await identify();
    const forged = await broker.sign(claims, { header: { kid: jose.decodeProtectedHeader(hint).kid } });
    const unsigned = new jose.UnsecuredJWT(claims).encode();
    const ofUserinfo = await decrypted(await (await userinfo(token)).text());
    const cases = [
      [{ post_logout_redirect_uri: BACK, client_id: broker.id }, 'logout-hint-missing'],
      ...['x', jwe, forged, unsigned, ofUserinfo].map((bad) => [returning(bad), 'logout-hint-invalid']),
      [{ ...returning(hint), client_id: other.id }, 'logout-client-other'],
      ...[`${BACK}x`, broker.redirectUri, 'https://other.example/out'].map((uri) => [
        { id_token_hint: hint, post_logout_redirect_uri: uri },
        'logout-uri-unregistered',
      ]),
      [{ ...returning(hint), state: 'a\r\nb' }, 'parameter-malformed'],
      [[...Object.entries(returning(hint)), ['post_logout_redirect_uri', BACK]], 'parameter-repeated'],
    ];
    for (const [fields, problem] of cases) {
      const page = await logOut(fields);
      expect([page.status, page.answer, problemOf(page)]).toEqual([400, undefined, problem]);
      expect(page.text).toContain('mitään ei päätetty');
    }
    expect(await isAlive(token)).toBe(true);
    expect(site.server.output).not.toContain(hint.split('.')[1]);
  });
});

describe('introspection', () => {
  async function introspect(token, { by = broker, claims, ...fields } = {}) {
    const form = {
      token,
      grant_type: undefined,
      redirect_uri: undefined,
      client_assertion: await by.assertion(claims),
    };
    return by.redeem(undefined, { ...form, ...fields }, { url: `${site.issuer}/introspect` });
  }

  test('tells openid-client of its own token, with no personal data, until the logout', async () => {
    const { token, hint, claims } = await identify();
    const configuration = await broker.client();
    expect({ ...(await client.tokenIntrospection(configuration, token)) }).toEqual({
      active: true,
      iss: site.issuer,
      client_id: broker.id,
      sub: claims.sub,
      scope: 'openid ftn_hetu',
      token_type: 'Bearer',
      iat: expect.closeTo(claims.iat, -1),
      exp: expect.closeTo(claims.iat + 180, -1),
    });
    await logOut({ id_token_hint: hint });
    expect({ ...(await client.tokenIntrospection(configuration, token)) }).toEqual({ active: false });
  });

  test("has one answer for another broker's token and for all that is no access token", async () => {
    const { token, hint } = await identify();
    const own = await introspect(token, { token_type_hint: 'refresh_token' });
    expect(own.body.active).toBe(true);
    const { code } = await broker.authorize();
    for (const [value, by] of [[token, other], ['unknown'], [hint], [code], ['\0']]) {
      const { status, body, headers } = await introspect(value, { by });
      expect([status, { ...body }]).toEqual([200, { active: false }]);
      expect(headers.get('x-trace-id')).not.toBe(own.headers.get('x-trace-id'));
    }
  });

  test("holds an assertion to the token endpoint's rules", async () => {
    const aud = `${site.issuer}/introspect`;
    const client_assertion = await broker.assertion({ aud });
    expect(problemOf((await broker.redeem('x', { client_assertion })).body)).toBe('assertion-audience');
    expect((await introspect('x', { client_assertion })).status).toBe(200);
    expect((await introspect('x', { claims: { nbf: null } })).status).toBe(200);
    const signedByAnother = `${client_assertion.replace(/[^.]+$/, '')}${(await other.assertion()).split('.')[2]}`;
    const cases = [
      [{ client_assertion }, 401, 'assertion-replayed'],
      [{ client_assertion: undefined }, 401, 'assertion-missing'],
      [{ client_assertion: signedByAnother }, 401, 'assertion-signature'],
      [{ claims: { aud: 'https://other.example' } }, 401, 'assertion-audience'],
      [{ claims: { exp: now() + 3600 } }, 401, 'assertion-exp-too-far'],
      [{ claims: { response_type: 'code' } }, 401, 'assertion-is-request'],
      [{ token: undefined }, 400, 'introspection-token-missing'],
    ];
    for (const [options, status, problem] of cases) {
      const answer = await introspect('x', options);
      expect([answer.status, problemOf(answer.body)]).toEqual([status, problem]);
    }
  });
});

test('a hint serves after it has expired and its key has gone, but not once the key is revoked', async () => {
  const { hint, claims } = await identify();
  const { kid } = jose.decodeProtectedHeader(hint);
  const platform = await openTestPlatform(site);
  const key = (await openKeyRing(platform)).current().active('signing');
  const part = (value) => jose.base64url.encode(JSON.stringify(value));
  const input = `${part({ alg: 'RS256', kid })}.${part({ ...claims, iat: now() - 9e5, exp: now() - 8e5 })}`;
  const expired = `${input}.${jose.base64url.encode(await key.sign('RS256', Buffer.from(input)))}`;
  await platform.close();

  await site.cli('keys', 'rotate', '--purpose', 'signing', '--now');
  expect((await logOut(returning(expired))).answer.url).toBe(BACK);
  await site.sql("UPDATE keys SET state = 'gone', sealed = NULL, ends_at = now() WHERE kid = $1", [kid]);
  await eventually(async () => expect(await (await fetch(`${site.issuer}/jwks`)).text()).not.toContain(kid));
  expect((await logOut(returning(expired))).answer.url).toBe(BACK);
  await site.sql("UPDATE keys SET state = 'revoked' WHERE kid = $1", [kid]);
  expect(problemOf(await logOut(returning(expired)))).toBe('logout-hint-invalid');
});
