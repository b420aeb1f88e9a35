import * as jose from 'jose';
import { addBroker, HETU, LOA2, LOA3, LOATEST2, LOATEST3, makeKey, now, problemOf } from '../../support/broker.js';
import { TERO } from '../../support/person.js';
import { startSite } from '../../support/site.js';

const CHAIN_CLAIM = 'urn:oid:1.2.246.575.1.17';
const OWN_STATE = 'https://broker.example/cb?state=own&a=%7E&%69ss=x';
const SUBSTANTIAL = { ...TERO, username: 'substantial' };

let site, broker, relaxed, chaining, strict;
beforeAll(async () => {
  site = await startSite({ FTN_IDP_ID: 'fi-bank' });
  const relaxations = [
    '--allow-unsigned-requests',
    '--allow-request-without-exp',
    '--default-acr',
    LOATEST2,
    '--default-scope',
    'ftn_hetu',
  ];
  const addresses = ['--redirect-uri', 'https://broker.example/cb?tenant=a%20b', '--redirect-uri', OWN_STATE];
  broker = await addBroker(site, addresses, { id: '@!F361.4580!0001!93BF.F58E' });
  relaxed = await addBroker(site, [...relaxations, '--grant-level', LOA2]);
  chaining = await addBroker(site, [
    '--purpose',
    'strong-chaining',
    '--allow-unsigned-requests',
    '--grant-level',
    LOA2,
  ]);
  strict = await addBroker(site, ['--require-spname']);
});
afterAll(() => site.stop());

const openPlain = (sender, values) =>
  sender.person().open(`${site.issuer}/authorize?${new URLSearchParams(sender.parameters(values))}`);

function expectErrorPage(page, problem) {
  expect(problemOf(page)).toBe(problem);
  expect(page.status).toBe(400);
  expect(page.answer).toBeUndefined();
  expect(page.html).not.toContain('broker.example');
  expect(page.text).toContain(`Trace ID: ${page.headers.get('x-trace-id')}`);
}

async function encryptTo(alg, enc, plaintext, header) {
  const { keys } = await (await fetch(`${site.issuer}/jwks`)).json();
  const jwk = keys.find((key) => key.use === 'enc' && key.kty === (alg === 'ECDH-ES' ? 'EC' : 'RSA'));
  const jwe = new jose.CompactEncrypt(Buffer.from(plaintext)).setProtectedHeader({
    alg,
    enc,
    cty: 'JWT',
    kid: jwk.kid,
    ...header,
  });
  return broker.person().open(`${site.issuer}/authorize?request=${await jwe.encrypt(await jose.importJWK(jwk, alg))}`);
}

describe('what real parties send', () => {
  test.each([
    ['request alone in the query', {}, {}],
    ['no kid', {}, { header: { kid: undefined } }],
    ['typ JWT', {}, { header: { typ: 'JWT' } }],
    ['typ oauth-authz-req+jwt', {}, { header: { typ: 'oauth-authz-req+jwt' } }],
    ['no jti, prompt or client_id', { jti: undefined, prompt: undefined, client_id: undefined }, {}],
    [
      'an empty service name, and lists in brackets',
      { ftn_spname: '', ui_locales: '[fi]', acr_values: `[${LOA3}, ${LOATEST2}]` },
      {},
    ],
    [
      'null for what is absent',
      { iat: null, nbf: '', jti: null, ftn_spname: null, client_id: '', max_age: null, claims: [] },
      { header: { typ: null, kid: null } },
    ],
    ['{} for what is absent', { nbf: {}, ftn_spname: {}, max_age: {}, ui_locales: {} }, { header: { typ: {} } }],
    ['lists as arrays', { scope: ['openid', 'ftn_hetu'], acr_values: [LOATEST2] }, {}],
    [
      'max_age, an unknown scope and an unknown parameter',
      { max_age: 0, scope: 'openid profile', other: { a: 1 } },
      {},
    ],
    ['every FTN parameter', { ftn_spname: 'Kauppa Oy', ftn_sptype: 'private', ftn_idp_id: 'fi-bank-app1' }, {}],
  ])('%s is accepted', async (_, values, options) => {
    expect((await broker.open(values, options)).step).toBe('credentials');
  });

  test('iat and nbf a little ahead are accepted', async () => {
    expect((await broker.open({ iat: now() + 10, nbf: now() + 10 })).step).toBe('credentials');
  });

  test('aud may be a list, and exp ten minutes ahead', async () => {
    expect((await broker.open({ aud: ['other', site.issuer], exp: now() + 600 })).step).toBe('credentials');
  });

  test('a request may be sent by POST', async () => {
    const { request } = await broker.request();
    expect((await broker.person().post(`${site.issuer}/authorize`, { request })).step).toBe('credentials');
  });

  test('only signed values count', async () => {
    const query = broker.parameters({
      redirect_uri: 'https://other.example/',
      acr_values: LOATEST3,
      response_mode: 'form_post',
      ftn_spname: 'Unsigned',
    });
    const { url, claims } = await broker.request({ scope: 'openid' }, { query });
    const person = broker.person();
    const first = await person.open(url);
    expect(first.text).not.toContain('Unsigned');
    const answer = await person.identify(first);
    expect(answer).toMatchObject({ method: 'GET', params: { state: claims.state } });
    const token = await broker.openToken((await broker.redeem(answer.params.code)).body.id_token);
    expect(token.claims).toMatchObject({ nonce: claims.nonce, acr: LOATEST2 });
    expect(token.claims[HETU]).toBeUndefined();
  });

  test('a value outside the request object does not fill a gap in it', async () => {
    const page = await broker.open({ nonce: undefined }, { query: { nonce: 'n'.repeat(30) } });
    expect(problemOf(page.answer.params)).toBe('nonce-too-short');
  });

  test.each([
    ['RSA-OAEP', 'A128GCM', {}],
    ['RSA-OAEP-256', 'A128CBC-HS256', { kid: undefined }],
    ['ECDH-ES', 'A256GCM', {}],
  ])('a request object encrypted with %s and %s is accepted', async (alg, enc, header) => {
    expect((await encryptTo(alg, enc, (await broker.request()).request, header)).step).toBe('credentials');
  });
});

describe('a request that cannot be trusted gets a page and never a redirect', () => {
  test('an unknown broker', async () => {
    expectErrorPage(await broker.open({ client_id: 'nobody', iss: 'nobody' }), 'broker-unknown');
    expectErrorPage(await broker.person().open(`${site.issuer}/authorize`), 'client-id-missing');
    expectErrorPage(await broker.open({}, { query: { client_id: relaxed.id } }), 'client-id-mismatch');
  });

  test('a signature by a key that is not pinned', async () => {
    const stranger = await makeKey('RS256');
    const query = broker.parameters();
    expectErrorPage(await broker.open({}, { key: stranger, query }), 'request-key-unknown');
    expectErrorPage(
      await broker.open({}, { key: stranger, query, header: { kid: broker.signingKey.kid } }),
      'request-signature',
    );
    expectErrorPage(
      await broker.open({}, { key: stranger, header: { kid: undefined, jwk: stranger.jwk } }),
      'request-signature',
    );
  });

  test("a signature by the broker's encryption key", async () => {
    const privateKey = await jose.importJWK(await jose.exportJWK(broker.encryptionKey.privateKey), 'RS256');
    expectErrorPage(await broker.open({}, { key: { alg: 'RS256', privateKey } }), 'request-signature');
  });

  test('no signature, or a weak algorithm', async () => {
    const { claims } = await relaxed.request();
    expectErrorPage(await openPlain(broker), 'request-unsigned');
    expectErrorPage(
      await relaxed.person().open(`${site.issuer}/authorize?request=${new jose.UnsecuredJWT(claims).encode()}`),
      'request-algorithm',
    );
    expectErrorPage(
      await broker.open({}, { key: { alg: 'HS256', privateKey: Buffer.from(broker.signingKey.jwk.n) } }),
      'request-algorithm',
    );
  });

  test('an encrypted request object that is not signed, or not for us', async () => {
    const { claims, request } = await broker.request();
    expectErrorPage(await encryptTo('RSA-OAEP', 'A128GCM', JSON.stringify(claims)), 'request-malformed');
    expectErrorPage(
      await encryptTo('RSA-OAEP', 'A128GCM', new jose.UnsecuredJWT(claims).encode()),
      'request-algorithm',
    );
    expectErrorPage(await encryptTo('RSA-OAEP', 'A128GCM', request, { kid: 'other' }), 'request-undecryptable');
    expectErrorPage(await encryptTo('RSA-OAEP', 'A192GCM', request), 'request-undecryptable');
  });

  test('a redirect_uri that does not match exactly', async () => {
    const near = [
      'https://broker.example/callback/',
      'https://broker.example/callback?a=1',
      'https://BROKER.example/callback',
      'http://broker.example/callback',
      [broker.redirectUri],
    ];
    for (const redirect_uri of near)
      expectErrorPage(await broker.open({ redirect_uri }), 'return-address-unregistered');
    expectErrorPage(
      await broker.open({ redirect_uri: undefined }, { query: { redirect_uri: broker.redirectUri } }),
      'redirect-uri-missing',
    );
  });

  test('request_uri, and a request object past its limits', async () => {
    expectErrorPage(await openPlain(broker, { request_uri: 'https://broker.example/r' }), 'request-uri-unsupported');
    expectErrorPage(await broker.open({ padding: 'x'.repeat(13_000) }), 'request-malformed');
    expectErrorPage(await broker.open({ deep: JSON.parse('['.repeat(9) + ']'.repeat(9)) }), 'request-malformed');
  });
});

describe('other errors return to the broker with state', () => {
  async function expectReturned(sender, values, error, problem, options) {
    const { url, claims } = await sender.request(values, options);
    const { answer, headers } = await sender.person().open(url);
    expect(answer.url.startsWith(`${sender.redirectUri}?`)).toBe(true);
    expect(answer.params).toEqual({
      error,
      error_description: expect.stringMatching(new RegExp(`^[ !#-[\\]-~]+ Trace ID: ${headers.get('x-trace-id')}$`)),
      error_uri: `${site.issuer}/errors?trace=${headers.get('x-trace-id')}#${problem}`,
      state: claims.state,
      iss: site.issuer,
    });
  }

  test.each([
    ['request-exp-missing', 'invalid_request_object', () => ({ exp: undefined })],
    ['request-expired', 'invalid_request_object', () => ({ exp: now() - 16 })],
    ['request-exp-too-far', 'invalid_request_object', () => ({ exp: now() + 660 })],
    ['request-not-yet-valid', 'invalid_request_object', () => ({ nbf: now() + 60 })],
    ['request-issuer', 'invalid_request_object', () => ({ iss: 'other' })],
    ['request-audience', 'invalid_request_object', () => ({ aud: 'https://other-bank.example' })],
    ['request-nested', 'invalid_request_object', () => ({ request_uri: 'https://broker.example/r' })],
    ['parameter-malformed', 'invalid_request', () => ({ exp: String(now() + 60) })],
    ['parameter-malformed', 'invalid_request', () => ({ claims: { id_token: [] } })],
    ['response-type', 'unsupported_response_type', () => ({ response_type: 'code id_token' })],
    ['response-type-missing', 'invalid_request', () => ({ response_type: undefined })],
    ['registration-unsupported', 'registration_not_supported', () => ({ registration: {} })],
    ...[-1, 1.5, 'soon', true, [1]].map((max_age) => ['max-age-invalid', 'invalid_request', () => ({ max_age })]),
    ['scope-malformed', 'invalid_scope', () => ({ scope: 'openid hetü' })],
    ['parameter-malformed', 'invalid_request', () => ({ claims: { [HETU]: { value: '010170-999R' } } })],
    ['response-mode', 'invalid_request', () => ({ response_mode: 'fragment' })],
    ['scope-without-openid', 'invalid_scope', () => ({ scope: 'ftn_hetu' })],
    ['state-too-short', 'invalid_request', () => ({ state: 's'.repeat(21) })],
    ['state-too-short', 'invalid_request', () => ({ state: undefined })],
    ['nonce-too-short', 'invalid_request', () => ({ nonce: 'n'.repeat(21) })],
    ['pkce-method', 'invalid_request', () => ({ code_challenge: 'c'.repeat(43), code_challenge_method: 'plain' })],
    ['pkce-challenge', 'invalid_request', () => ({ code_challenge: 'short', code_challenge_method: 'S256' })],
    ['prompt-none', 'login_required', () => ({ prompt: 'none' })],
    ['prompt-invalid', 'invalid_request', () => ({ prompt: 'none login' })],
    ['level-missing', 'invalid_request', () => ({ acr_values: undefined })],
    ['level-not-offered', 'invalid_request', () => ({ acr_values: `${LOA2} http://eidas.europa.eu/LoA/substantial` })],
    ['service-name-invalid', 'invalid_request', () => ({ ftn_spname: 'Kauppa \u202Eyo' })],
    ['service-name-invalid', 'invalid_request', () => ({ ftn_spname: 'x'.repeat(201) })],
    ['service-type-invalid', 'invalid_request', () => ({ ftn_sptype: 'Public' })],
    ['idp-id-invalid', 'invalid_request', () => ({ ftn_idp_id: 'fi-Bank' })],
    ['idp-id-invalid', 'invalid_request', () => ({ ftn_idp_id: `fi-bank-${'a'.repeat(21)}` })],
    ['idp-id-other', 'invalid_request', () => ({ ftn_idp_id: 'fi-other' })],
    ['chain-not-allowed', 'unauthorized_client', () => ({ ftn_chain_level: LOATEST2 })],
    ['company-incomplete', 'invalid_scope', () => ({ scope: 'openid ftn_hetu urn:oid:2.5.4.10' })],
    ['request-exp-missing', 'invalid_request_object', () => ({ exp: null })],
    ['company-without-person', 'invalid_scope', () => ({ scope: 'openid urn:oid:2.5.4.10' })],
  ])('%s', (problem, error, values) => expectReturned(broker, values(), error, problem));

  test('a JWT of another type is no request object', () =>
    expectReturned(broker, {}, 'invalid_request_object', 'request-type', { header: { typ: 'entity-statement+jwt' } }));

  test('an outer response_type must be the signed one', () =>
    expectReturned(broker, {}, 'invalid_request_object', 'response-type-mismatch', {
      query: { response_type: 'token' },
    }));

  test('no parameter is repeated, even beside a request object', async () => {
    for (const name of ['state', 'redirect_uri', 'display', 'ftn_spname']) {
      const { answer } = await broker.person().open(`${(await broker.request()).url}&${name}=a&${name}=a`);
      expect(problemOf(answer.params)).toBe('parameter-repeated');
    }
  });

  test('a jti is accepted once', async () => {
    expect((await broker.open({ jti: 'once' })).step).toBe('credentials');
    await expectReturned(broker, { jti: 'once' }, 'invalid_request_object', 'request-replayed');
    expect((await relaxed.open({ jti: 'once' })).step).toBe('credentials');
  });

  test('a refused request that is repeated is recorded once', async () => {
    const { url } = await strict.request({ exp: now() - 86_400 });
    for (let turn = 0; turn < 3; turn++)
      expect(problemOf((await strict.person().open(url)).answer.params)).toBe('request-expired');
    const where = "broker_id = $1 AND body->'detail'->>'reason' = 'request-expired'";
    expect(await site.sql(`SELECT 1 FROM audit_events WHERE ${where}`, [strict.id])).toHaveLength(1);
  });

  test('HEAD does not use up a jti', async () => {
    const { url } = await broker.request();
    expect((await fetch(url, { method: 'HEAD' })).status).toBe(405);
    expect((await broker.person().open(url)).step).toBe('credentials');
  });

  test('a badly signed request does not use up its jti', async () => {
    await broker.open({ jti: 'kept' }, { key: { alg: 'HS256', privateKey: Buffer.alloc(32) } });
    expect((await broker.open({ jti: 'kept' })).step).toBe('credentials');
  });

  test('--require-spname wants both the name and the type', async () => {
    await expectReturned(strict, { ftn_spname: '', ftn_sptype: 'public' }, 'invalid_request', 'service-required');
    await expectReturned(strict, { ftn_spname: 'Virasto' }, 'invalid_request', 'service-required');
    expect((await strict.open({ ftn_spname: 'Virasto', ftn_sptype: 'public' })).step).toBe('credentials');
  });

  test.each([
    ['chain-level-too-high', { ftn_chain_level: LOATEST3 }],
    ['chain-level-too-high', { ftn_chain_level: LOA2 }],
    ['chain-level-invalid', { ftn_chain_level: 'http://eidas.europa.eu/LoA/substantial' }],
    ['chain-level-invalid', { ftn_chain_level: `${LOATEST2} ${LOATEST3}` }],
    ['chain-needs-login', { ftn_chain_level: LOATEST2, prompt: undefined }],
  ])('%s', (problem, values) => expectReturned(chaining, values, 'invalid_request', problem));

  test('a chained request is always signed', async () => {
    expect(problemOf((await openPlain(chaining, { ftn_chain_level: LOATEST2 })).answer.params)).toBe('chain-unsigned');
  });
});

describe('the answer', () => {
  test('holds a long random code and the state as it was sent', async () => {
    const state = `${'s'.repeat(22)} ä&=+%"<>'`;
    for (const [response_mode, method] of [
      ['query', 'GET'],
      ['form_post', 'POST'],
    ]) {
      const answer = await broker.person().identify((await broker.request({ state, response_mode })).url);
      expect(answer.method).toBe(method);
      expect(answer.params).toEqual({ code: expect.stringMatching(/^[\w-]{43}$/), state, iss: site.issuer });
    }
  });

  test('of an error is posted too under form_post', async () => {
    const { answer } = await broker.open({ response_mode: 'form_post', prompt: 'none' });
    expect(answer).toMatchObject({ method: 'POST', url: broker.redirectUri, params: { error: 'login_required' } });
  });

  test('keeps the query of the registered redirect_uri', async () => {
    const { answer } = await broker.open({ redirect_uri: 'https://broker.example/cb?tenant=a%20b', prompt: 'none' });
    expect(answer.url).toMatch(/^https:\/\/broker\.example\/cb\?tenant=a%20b&error=/);
  });

  test('replaces the parameters that the registered redirect_uri has too', async () => {
    const { url, claims } = await broker.request({ redirect_uri: OWN_STATE });
    const answer = await broker.person().identify(url);
    const fields = new URLSearchParams({ code: answer.params.code, state: claims.state, iss: site.issuer });
    expect(answer.url).toBe(`https://broker.example/cb?a=%7E&${fields}`);
  });
});

describe('levels', () => {
  test('the first level that can be met is used and returned', async () => {
    const acr_values = `${LOA3} ${LOATEST3} ${LOATEST2}`;
    expect((await broker.identify({ acr_values })).claims.acr).toBe(LOATEST3);
    expect((await broker.identify({ acr_values }, SUBSTANTIAL)).claims.acr).toBe(LOATEST2);
  });

  test('a higher means answers a lower request with the requested level', async () => {
    expect((await broker.identify({ acr_values: `${LOATEST2} ${LOATEST3}` })).claims.acr).toBe(LOATEST2);
  });

  test('a person who meets no requested level gives an error and no code', async () => {
    const answer = await broker.authorize({ acr_values: LOATEST3 }, SUBSTANTIAL);
    expect([problemOf(answer), answer.code]).toEqual(['level-not-met', undefined]);
  });

  describe('an acr in the claims parameter', () => {
    const asking = (acr, acr_values) => ({ acr_values, claims: { id_token: { acr } } });

    test.each([
      [{ values: [LOATEST3] }, `${LOATEST2} ${LOATEST3}`],
      [{ value: LOATEST3 }, LOATEST2],
      [{ values: [LOATEST2, LOATEST3] }, LOATEST3],
      [{ value: LOATEST3 }, undefined],
    ])('is met when essential, or the login fails: %j beside %s', async (acr, acrValues) => {
      const values = asking({ essential: true, ...acr }, acrValues);
      const { body } = await relaxed.redeem((await relaxed.authorize(values)).code);
      expect((await relaxed.openToken(body.id_token)).claims.acr).toBe(LOATEST3);
      expect(problemOf(await relaxed.authorize(values, SUBSTANTIAL))).toBe('level-not-met');
    });

    test.each([
      ['level-not-offered', { value: LOA3 }, LOATEST2],
      ['level-not-offered', { values: ['other'] }, undefined],
      ['level-conflict', { value: LOATEST2 }, LOATEST3],
      ['claim-value-malformed', { values: LOATEST3 }, LOATEST2],
    ])('is refused at once as %s: %j', async (problem, acr, acrValues) => {
      const { answer } = await relaxed.open(asking({ essential: true, ...acr }, acrValues));
      expect(problemOf(answer.params)).toBe(problem);
    });

    test('when voluntary, yields to acr_values and goes before the default level', async () => {
      const levelOf = async (values) => {
        const { loginId } = await relaxed.open(values);
        return (await site.sql('SELECT request FROM logins WHERE id = $1', [loginId]))[0].request.levels;
      };
      expect(await levelOf(asking({ value: LOATEST3 }, LOATEST2))).toEqual([LOATEST2]);
      expect(await levelOf(asking({ value: LOATEST3 }))).toEqual([LOATEST3, LOATEST2]);
      expect(await levelOf(asking({ essential: true }, LOATEST3))).toEqual([LOATEST3]);
    });
  });

  test('a real level is offered in test mode only to a broker that was granted it', async () => {
    expect((await relaxed.identify({ acr_values: LOA2 })).claims.acr).toBe(LOA2);
    expect((await broker.client()).serverMetadata().acr_values_supported).toEqual([LOATEST2, LOATEST3]);
  });

  test('the chain claim repeats the requested level, and is absent unless requested', async () => {
    const { claims } = await chaining.identify({ acr_values: LOATEST3, ftn_chain_level: LOATEST2 });
    expect(claims).toMatchObject({ acr: LOATEST3, [CHAIN_CLAIM]: LOATEST2 });
    expect((await chaining.identify({ scope: `openid ${CHAIN_CLAIM}` })).claims[CHAIN_CLAIM]).toBeUndefined();
  });

  test('a person cannot be chained above their own means', async () => {
    const values = { acr_values: `${LOATEST2} ${LOATEST3}`, ftn_chain_level: LOATEST3 };
    expect(problemOf(await chaining.authorize(values, SUBSTANTIAL))).toBe('level-not-met');
  });
});

describe('relaxations', () => {
  test('a broker that has them may omit exp, acr_values and ftn_hetu', async () => {
    const { code } = await relaxed.authorize({
      exp: undefined,
      jti: undefined,
      acr_values: undefined,
      scope: 'openid',
    });
    const { claims } = await relaxed.openToken((await relaxed.redeem(code)).body.id_token);
    expect(claims).toMatchObject({ acr: LOATEST2, [HETU]: '010170-999R' });
  });

  test('the default scope is not added to a request for other personal data', async () => {
    expect((await relaxed.identify({ scope: 'openid urn:oid:2.5.4.4' })).claims[HETU]).toBeUndefined();
  });

  test('an unsigned request passes the same checks', async () => {
    expect((await openPlain(relaxed)).step).toBe('credentials');
    expect(problemOf((await openPlain(relaxed, { nonce: 'short' })).answer.params)).toBe('nonce-too-short');
    const twice = `${site.issuer}/authorize?${new URLSearchParams(relaxed.parameters())}&scope=openid`;
    expect(problemOf((await relaxed.person().open(twice)).answer.params)).toBe('parameter-repeated');
  });

  async function claimsOfChained(signed, query) {
    const { url } = await chaining.request(
      { redirect_uri: undefined, response_type: undefined, ...signed },
      {
        query: { client_id: chaining.id, redirect_uri: chaining.redirectUri, response_type: 'code', ...query },
      },
    );
    const { params } = await chaining.person().identify(url);
    return (await chaining.openToken((await chaining.redeem(params.code)).body.id_token)).claims;
  }

  test('outer parameters fill the gaps of a request object, as in the chained request of Danske Bank', async () => {
    const nonce = 'n'.repeat(30);
    const claims = await claimsOfChained({ ftn_chain_level: LOATEST2, nonce: null }, { nonce, acr_values: LOATEST3 });
    expect(claims).toMatchObject({ nonce, acr: LOATEST2, [CHAIN_CLAIM]: LOATEST2 });
  });

  test('an outer ftn_chain_level, exp or jti counts for nothing', async () => {
    expect(await claimsOfChained({}, { ftn_chain_level: LOATEST2 })).not.toHaveProperty([CHAIN_CLAIM]);
    const { answer } = await chaining.open({ exp: undefined }, { query: { exp: now() + 60 } });
    expect(problemOf(answer.params)).toBe('request-exp-missing');
    for (let turn = 0; turn < 2; turn++)
      expect((await chaining.open({ jti: undefined }, { query: { jti: 'outer' } })).step).toBe('credentials');
  });

  test('an outer redirect_uri must be registered, and sent once', async () => {
    const { url } = await relaxed.request({ redirect_uri: undefined });
    const open = (uris) =>
      relaxed.person().open(`${url}&${new URLSearchParams(uris.map((uri) => ['redirect_uri', uri]))}`);
    expectErrorPage(await open(['https://other.example/']), 'return-address-unregistered');
    expectErrorPage(await open([relaxed.redirectUri, relaxed.redirectUri]), 'parameter-repeated');
  });

  test('an exp that is sent is still checked', async () => {
    expect(problemOf((await relaxed.open({ exp: now() - 60 })).answer.params)).toBe('request-expired');
  });
});
