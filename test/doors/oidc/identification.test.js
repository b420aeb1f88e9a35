import { createHash } from 'node:crypto';
import * as client from 'openid-client';
import { addBroker, HETU, LOATEST2, makeKey, now } from '../../support/broker.js';
import { startSite } from '../../support/site.js';

describe.each([
  ['at the root', ''],
  ['with a path', '/ftn/idp'],
  ['with a final slash', '/ftn/'],
])('an issuer %s', (_, path) => {
  let site, broker;
  beforeAll(async () => {
    site = await startSite((port) => ({ FTN_ISSUER: `http://127.0.0.1:${port}${path}` }));
    broker = await addBroker(site);
  });
  afterAll(() => site.stop());

  test('openid-client identifies a seeded user by the code flow, and reads userinfo', async () => {
    const { claims, tokens } = await broker.identify();
    const person = {
      [HETU]: '010170-999R',
      'urn:oid:2.5.4.4': 'Äyrämö',
      'urn:oid:1.2.246.575.1.14': 'Tero Testi',
      'urn:oid:1.3.6.1.5.5.7.9.1': '1970-01-01',
    };
    expect(claims).toEqual({
      ...person,
      iss: site.issuer,
      aud: broker.id,
      acr: LOATEST2,
      amr: ['pwd', 'otp', 'mfa'],
      at_hash: createHash('sha256').update(tokens.access_token).digest().subarray(0, 16).toString('base64url'),
      sub: expect.any(String),
      jti: expect.any(String),
      nonce: expect.any(String),
      auth_time: expect.any(Number),
      iat: expect.any(Number),
      exp: expect.any(Number),
    });
    expect(claims.auth_time).toBeLessThanOrEqual(now());
    expect(await client.fetchUserInfo(await broker.client(), tokens.access_token, claims.sub)).toMatchObject(person);
  });

  test('every address in discovery is under the issuer and is served', async () => {
    const metadata = (await broker.client()).serverMetadata();
    const urls = Object.entries(metadata).filter(([name]) => /_(endpoint|uri)$/.test(name));
    expect(urls).toHaveLength(7);
    for (const [, url] of urls) {
      expect(url.startsWith(`${site.issuer.replace(/\/$/, '')}/`)).toBe(true);
      expect((await fetch(url)).status).not.toBe(404);
    }
  });

  test('an assertion may name the token endpoint as its audience', async () => {
    const { token_endpoint } = (await broker.client()).serverMetadata();
    const client_assertion = await broker.assertion({ aud: token_endpoint });
    const { body } = await broker.redeem('unknown', { client_assertion }, { url: token_endpoint });
    expect(body.error).toBe('invalid_grant');
  });

  if (path) return;

  test.each([
    ['RS256', 'RSA-OAEP', 'A128GCM'],
    ['PS256', 'RSA-OAEP-256', 'A256GCM'],
    ['ES256', 'ECDH-ES', 'A128CBC-HS256'],
  ])('tokens are signed, then encrypted: %s, %s, %s', async (sig, alg, enc) => {
    const keys = { signingKey: await makeKey(sig), encryptionKey: await makeKey(alg) };
    const own = await addBroker(
      site,
      sig === 'RS256' ? [] : ['--signing-alg', sig, '--encryption-alg', alg, '--encryption-enc', enc],
      keys,
    );
    const { tokens } = await own.identify();
    const userinfo = await fetch(`${site.issuer}/userinfo`, {
      headers: { authorization: `Bearer ${tokens.access_token}` },
    });
    expect(userinfo.headers.get('content-type')).toMatch(/^application\/jwt/);
    expect((await own.openToken(tokens.id_token)).jwsHeader.typ).toBe('JWT');
    for (const token of [tokens.id_token, await userinfo.text()]) {
      const { jweHeader, jwsHeader, claims } = await own.openToken(token);
      expect(jweHeader).toMatchObject({ alg, enc, cty: 'JWT', kid: keys.encryptionKey.kid });
      expect(jwsHeader).toMatchObject({ alg: sig, kid: expect.any(String) });
      expect(claims[HETU]).toBe('010170-999R');
    }
  });
});
