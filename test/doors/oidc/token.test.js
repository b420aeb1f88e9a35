import { createHash } from 'node:crypto';
import { request as httpRequest } from 'node:http';
import { json } from 'node:stream/consumers';
import { addBroker, HETU, makeKey, now, problemOf } from '../../support/broker.js';
import { eventually, startSite } from '../../support/site.js';

let site, broker, other;
beforeAll(async () => {
  site = await startSite();
  broker = await addBroker(site, ['--redirect-uri', 'https://broker.example/second']);
  other = await addBroker(site, ['--allow-unsigned-requests']);
});
afterAll(() => site.stop());

const userinfo = (token) => fetch(`${site.issuer}/userinfo`, { headers: { authorization: `Bearer ${token}` } });
const sha256 = (text) => createHash('sha256').update(text).digest();

function expectRefusal({ status, body, headers }, error, problem) {
  expect(problemOf(body)).toBe(problem);
  expect(body.error).toBe(error);
  expect(body.error_description).toMatch(new RegExp(`Trace ID: ${headers.get('x-trace-id')}$`));
  expect(status).toBe(error === 'invalid_client' ? 401 : 400);
}

test('the response has a long Bearer token and an ID token, no refresh token, and is not cached', async () => {
  const { body, headers } = await broker.redeem(
    (await broker.authorize({ scope: 'openid ftn_hetu offline_access' })).code,
  );
  expect(body).toEqual({
    access_token: expect.stringMatching(/^[\w-]{43}$/),
    token_type: 'Bearer',
    expires_in: 180,
    scope: 'openid ftn_hetu',
    id_token: expect.stringMatching(/^[\w-]+(\.[\w-]+){4}$/),
  });
  expect([headers.get('cache-control'), headers.get('pragma')]).toEqual(['no-store', 'no-cache']);
});

test('an ID token lives five minutes, and has a new sub and jti each time', async () => {
  const [first, second] = [(await broker.identify()).claims, (await broker.identify()).claims];
  expect(first.exp - first.iat).toBe(300);
  expect(second.sub).not.toBe(first.sub);
  expect(second.jti).not.toBe(first.jti);
});

describe('the client assertion', () => {
  test.each([
    ['assertion-subject', () => ({ iss: 'other' })],
    ['assertion-subject', () => ({ sub: undefined })],
    ['assertion-subject', () => ({ iss: other.id, sub: other.id })],
    ['assertion-audience', () => ({ aud: 'https://other-bank.example/token' })],
    ['assertion-audience', () => ({ aud: undefined })],
    ['assertion-jti-missing', () => ({ jti: undefined })],
    ['assertion-jti-missing', () => ({ jti: 7 })],
    ['assertion-exp-missing', () => ({ exp: undefined })],
    ['assertion-expired', () => ({ exp: now() - 16 })],
    ['assertion-exp-too-far', () => ({ exp: now() + 660 })],
    ['assertion-not-yet-valid', () => ({ nbf: now() + 60 })],
    ['assertion-malformed', () => ({ exp: 'soon' })],
    ['assertion-is-request', () => broker.parameters()],
  ])('is refused as %s', async (problem, claims) => {
    expectRefusal(
      await broker.redeem('any', { client_assertion: await broker.assertion(claims()) }),
      'invalid_client',
      problem,
    );
  });

  test('is no request object, by its type or by the parameters that its broker may sign', async () => {
    for (const [sender, claims, typ] of [
      [broker, {}, 'oauth-authz-req+jwt'],
      [broker, { nbf: null }, 'application/OAuth-Authz-Req+JWT'],
      [other, { prompt: 'login' }, 'JWT'],
    ]) {
      const client_assertion = await sender.assertion(claims, { header: { typ } });
      expectRefusal(await sender.redeem('any', { client_assertion }), 'invalid_client', 'assertion-is-request');
    }
  });

  test('may have a nonce and a scope, and is then no request object', async () => {
    const client_assertion = await other.assertion({ aud: site.issuer, nonce: 'n'.repeat(22), scope: 'openid' });
    const query = new URLSearchParams({ ...other.parameters(), request: client_assertion });
    const { answer } = await other.person().open(`${site.issuer}/authorize?${query}`);
    expect(problemOf(answer.params)).toBe('request-is-assertion');
    const { code } = await other.authorize({ sub: other.id });
    expect((await other.redeem(code, { client_assertion })).status).toBe(200);
  });

  test('may have null or empty members for absent ones, and is checked like any other', async () => {
    const absent = { nbf: null, iat: '', response_type: null, client_id: {} };
    const redeem = async (code, assertion) => broker.redeem(code, { client_assertion: await assertion });
    const accepted = broker.assertion(absent, { header: { kid: null, typ: null } });
    const { body } = await redeem((await broker.authorize()).code, accepted);
    expect((await broker.openToken(body.id_token)).claims[HETU]).toBe('010170-999R');
    const stranger = { key: await makeKey('ES256'), header: { kid: undefined } };
    const tampered = (await broker.assertion(absent)).replace(/[^.]+$/, (await accepted).split('.')[2]);
    for (const [assertion, problem] of [
      [accepted, 'assertion-replayed'],
      [tampered, 'assertion-signature'],
      [broker.assertion(absent, stranger), 'assertion-key-unknown'],
      [broker.assertion({ exp: null }), 'assertion-exp-missing'],
      [broker.assertion({ ...absent, exp: now() - 60 }), 'assertion-expired'],
      [broker.assertion({ jti: null }), 'assertion-jti-missing'],
    ])
      expectRefusal(await redeem('any', assertion), 'invalid_client', problem);
  });

  test('is refused with the status and the challenge of RFC 6749 5.2', async () => {
    const none = { client_assertion: undefined, client_assertion_type: undefined };
    const basic = `Basic ${btoa(`${broker.id}:secret`)}`;
    for (const [fields, authorization, status, problem, scheme] of [
      [none, undefined, 401, 'assertion-missing', undefined],
      [none, basic, 401, 'assertion-missing', 'Basic'],
      [none, 'Bearer token', 401, 'assertion-missing', 'Bearer'],
      [none, 'secret', 401, 'assertion-missing', 'Basic'],
      [{}, basic, 400, 'credentials-several', undefined],
      [{ client_secret: 'secret' }, undefined, 400, 'credentials-several', undefined],
    ]) {
      const response = await broker.redeem('any', fields, { headers: authorization && { authorization } });
      const challenged = response.headers.get('www-authenticate')?.split(` realm="${site.issuer}"`)[0];
      expect([response.status, problemOf(response.body), challenged]).toEqual([status, problem, scheme]);
    }
  });

  test('must be signed with a pinned key', async () => {
    const key = await makeKey('RS256');
    const refuse = async (options, problem) =>
      expectRefusal(
        await broker.redeem('any', { client_assertion: await broker.assertion({}, options) }),
        'invalid_client',
        problem,
      );
    await refuse({ key }, 'assertion-key-unknown');
    await refuse({ key, header: { kid: broker.signingKey.kid } }, 'assertion-signature');
    await refuse({ key, header: { kid: undefined } }, 'assertion-signature');
    await refuse({ key: { alg: 'HS256', privateKey: Buffer.alloc(32) } }, 'assertion-algorithm');
  });

  test('is the only way to authenticate', async () => {
    const none = { client_assertion: undefined, client_assertion_type: undefined };
    const headers = { authorization: `Basic ${btoa(`${broker.id}:secret`)}` };
    expectRefusal(await broker.redeem('any', none), 'invalid_client', 'assertion-missing');
    expectRefusal(
      await broker.redeem('any', { ...none, client_secret: 'secret' }),
      'invalid_client',
      'assertion-missing',
    );
    expectRefusal(await broker.redeem('any', none, { headers }), 'invalid_client', 'assertion-missing');
    expectRefusal(await broker.redeem('any', { client_assertion_type: 'other' }), 'invalid_request', 'assertion-type');
    expectRefusal(
      await broker.redeem('any', { client_assertion: 'not.a.jwt' }),
      'invalid_client',
      'assertion-malformed',
    );
  });

  test('may name the issuer or the token endpoint, alone or in a list, with or without kid', async () => {
    for (const aud of [site.issuer, ['other', `${site.issuer}/token`]]) {
      const client_assertion = await broker.assertion(
        { aud, exp: now() + 600 },
        { header: { kid: undefined, typ: 'JWT' } },
      );
      expect((await broker.redeem((await broker.authorize()).code, { client_assertion })).status).toBe(200);
    }
  });

  test('is accepted once, and its refusal leaves the code unspent', async () => {
    const client_assertion = await broker.assertion();
    expect((await broker.redeem((await broker.authorize()).code, { client_assertion })).status).toBe(200);
    const { code } = await broker.authorize();
    expectRefusal(await broker.redeem(code, { client_assertion }), 'invalid_client', 'assertion-replayed');
    expect((await broker.redeem(code)).status).toBe(200);
  });

  test('no request header changes an accepted audience or a published URL', async () => {
    const headers = {
      host: 'other.example',
      'x-forwarded-host': 'other.example',
      'x-forwarded-proto': 'https',
      'content-type': 'application/x-www-form-urlencoded',
    };
    const send = (path, method, body) =>
      new Promise((resolve, reject) =>
        httpRequest(site.issuer + path, { method, headers }, (response) => resolve(json(response)))
          .on('error', reject)
          .end(body),
      );
    const redeemFor = async (aud) => {
      const assertion = {
        client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
        client_assertion: await broker.assertion({ aud }),
      };
      const form = { grant_type: 'authorization_code', code: 'any', redirect_uri: broker.redirectUri, ...assertion };
      return problemOf(await send('/token', 'POST', String(new URLSearchParams(form))));
    };
    expect(await redeemFor(['http://other.example/token', 'https://other.example/token'])).toBe('assertion-audience');
    expect(await redeemFor(`${site.issuer}/token`)).toBe('code-unknown');
    expect(JSON.stringify(await send('/.well-known/openid-configuration', 'GET'))).not.toContain('other.example');
  });
});

describe('the code', () => {
  test('is redeemed once, and a second try revokes the access token', async () => {
    const { code } = await broker.authorize();
    const { access_token } = (await broker.redeem(code)).body;
    expect((await userinfo(access_token)).status).toBe(200);
    expectRefusal(await broker.redeem(code), 'invalid_grant', 'code-used');
    expect((await userinfo(access_token)).status).toBe(401);
  });

  test('belongs to its broker and its redirect_uri', async () => {
    const { code } = await broker.authorize();
    expectRefusal(await other.redeem(code), 'invalid_grant', 'code-unknown');
    expectRefusal(
      await broker.redeem(code, { redirect_uri: 'https://broker.example/second' }),
      'invalid_grant',
      'code-redirect-uri',
    );
    expectRefusal(await broker.redeem(code, { redirect_uri: undefined }), 'invalid_request', 'token-parameter-missing');
    expectRefusal(await broker.redeem(undefined), 'invalid_request', 'token-parameter-missing');
    expectRefusal(await broker.redeem(code, { grant_type: 'refresh_token' }), 'unsupported_grant_type', 'grant-type');
    expect((await broker.redeem(code)).status).toBe(200);
  });

  test('lasts 60 seconds', async () => {
    const { code } = await broker.authorize();
    const where = 'WHERE code_digest = $1';
    const [{ content, code_expires_at }] = await site.sql(`SELECT * FROM oidc_grants ${where}`, [sha256(code)]);
    expect(code_expires_at.getTime() - content.issuedAt).toBe(60_000);
    await site.sql(`UPDATE oidc_grants SET code_expires_at = code_expires_at - interval '60 s' ${where}`, [
      sha256(code),
    ]);
    expectRefusal(await broker.redeem(code), 'invalid_grant', 'code-expired');
  });

  test('and the access token end with the ten minutes of the exchange', async () => {
    const person = broker.person();
    const approval = await person.authenticate((await broker.request()).url);
    const [{ ends_at }] = await site.sql(
      "UPDATE logins SET ends_at = now() + interval '40 s' WHERE id = $1 RETURNING ends_at",
      [approval.loginId],
    );
    const { code } = (await person.submit(approval)).answer.params;
    expect(await site.sql('SELECT code_expires_at FROM oidc_grants WHERE code_digest = $1', [sha256(code)])).toEqual([
      { code_expires_at: ends_at },
    ]);
    expect((await broker.redeem(code)).body.expires_in).toBeLessThanOrEqual(40);
  });

  test('needs the PKCE verifier exactly when the request had a challenge', async () => {
    const code_verifier = 'v'.repeat(43);
    const { code } = await broker.authorize({
      code_challenge: sha256(code_verifier).toString('base64url'),
      code_challenge_method: 'S256',
    });
    for (const wrong of [undefined, 'w'.repeat(43), 'short']) {
      expectRefusal(await broker.redeem(code, { code_verifier: wrong }), 'invalid_grant', 'code-verifier');
    }
    expectRefusal(
      await broker.redeem(code, { code_verifier, redirect_uri: undefined }),
      'invalid_request',
      'token-parameter-missing',
    );
    expect((await broker.redeem(code, { code_verifier })).status).toBe(200);
    expectRefusal(
      await broker.redeem((await broker.authorize()).code, { code_verifier }),
      'invalid_grant',
      'code-verifier',
    );
  });

  test('and the access token are stopped by a suspension, and stay stopped after it', async () => {
    const own = await addBroker(site);
    const { access_token } = (await own.identify()).tokens;
    const { code } = await own.authorize();
    await site.cli('brokers', 'suspend', own.id, '--yes');
    await eventually(async () => expect((await userinfo(access_token)).status).toBe(401));
    expectRefusal(await own.redeem(code), 'invalid_client', 'broker-suspended');
    await site.cli('brokers', 'resume', own.id);
    await eventually(async () => expectRefusal(await own.redeem(code), 'invalid_grant', 'code-revoked'));
    expect((await own.identify()).claims[HETU]).toBe('010170-999R');
  });

  test('and the access token are not stored in usable form, nor logged', async () => {
    const { code } = await broker.authorize();
    const { access_token } = (await broker.redeem(code)).body;
    const tables = await site.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'");
    const rows = await site.sql(
      tables.map(({ tablename }) => `SELECT t::text FROM ${tablename} t`).join(' UNION ALL '),
    );
    const everything = JSON.stringify(rows) + site.server.output;
    for (const secret of [code, access_token]) {
      expect(everything).toContain(sha256(secret).toString('hex'));
      for (const form of [secret, Buffer.from(secret).toString('hex')]) expect(everything).not.toContain(form);
    }
  });
});

test('userinfo refuses an unknown or expired access token', async () => {
  const { access_token } = (await broker.identify()).tokens;
  await site.sql('UPDATE oidc_grants SET access_token_expires_at = now() WHERE access_token_digest = $1', [
    sha256(access_token),
  ]);
  for (const response of [await userinfo('unknown'), await userinfo(access_token)]) {
    expect(response.status).toBe(401);
    expect(response.headers.get('www-authenticate')).toMatch(
      /^Bearer error="invalid_token", error_description=".*Trace ID: .*", error_uri=/,
    );
    expect(problemOf(await response.json())).toBe('access-token-invalid');
  }
});

test('userinfo refuses with the status and the challenge of RFC 6750 3.1', async () => {
  const { access_token } = (await broker.identify()).tokens;
  const headers = { authorization: `Bearer ${access_token}` };
  const form = (text) => ({ method: 'POST', body: new URLSearchParams(text) });
  for (const [query, init, status, error] of [
    ['', {}, 401],
    ['', { method: 'POST' }, 401],
    ['', { headers: { authorization: 'Basic YTpi' } }, 401],
    [`access_token=${access_token}`, {}, 401],
    ['', form('access_token=unknown'), 401, 'invalid_token'],
    ['', { headers: { authorization: 'Bearer' } }, 400, 'invalid_request'],
    ['', { headers, ...form({ access_token }) }, 400, 'invalid_request'],
    [`access_token=${access_token}`, { headers }, 400, 'invalid_request'],
    ['', form('access_token=a&access_token=b'), 400, 'invalid_request'],
    ['', { headers, method: 'POST', body: 'text' }, 400, 'invalid_request'],
    ['scope=openid+ftn_satu', { headers }, 403, 'insufficient_scope'],
  ]) {
    const response = await fetch(`${site.issuer}/userinfo?${query}`, init);
    const challenge = error ? expect.stringMatching(`^Bearer error="${error}", `) : `Bearer realm="${site.issuer}"`;
    expect([response.status, response.headers.get('www-authenticate')]).toEqual([status, challenge]);
  }
  expect((await fetch(`${site.issuer}/userinfo`, form({ access_token }))).status).toBe(200);
});

test('a token request that is not a posted form gets an OAuth error in JSON', async () => {
  const post = { method: 'POST', headers: { 'content-type': 'application/json', accept: 'text/html' }, body: '{}' };
  expect(problemOf(await (await fetch(`${site.issuer}/token`, post)).json())).toBe('body-not-form');
  const get = await fetch(`${site.issuer}/token`);
  expect([get.status, get.headers.get('allow'), problemOf(await get.json())]).toEqual([
    405,
    'POST',
    'method-not-allowed',
  ]);
});

test('a call from a browser, a compressed body and an empty kid are each named', async () => {
  const send = (headers) => broker.redeem('any', {}, { headers });
  expectRefusal(await send({ origin: 'https://broker.example' }), 'invalid_request', 'origin-header');
  expect((await send({ 'content-encoding': 'gzip' })).body.error_description).toContain('it is compressed');
  expectRefusal(await send({ 'content-encoding': 'identity' }), 'invalid_grant', 'code-unknown');
  const client_assertion = await broker.assertion({}, { header: { kid: '' } });
  expect((await broker.redeem('any', { client_assertion })).body.error_description).toContain('kid is empty');
});
