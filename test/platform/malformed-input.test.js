import { readdirSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { DOORS } from '../../dist/server/doors/index.js';
import { PATHS } from '../../dist/server/platform/paths.js';
import { addBroker } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { freePort, startSite } from '../support/site.js';

let site, broker;
beforeAll(async () => {
  // /errors has the admin API's problems only while that is open.
  site = await startSite({ FTN_ADMIN_PORT: String(await freePort()) });
  broker = await addBroker(site, [
    '--allow-unsigned-requests',
    '--allow-request-without-exp',
    '--purpose',
    'strong-chaining',
  ]);
});
afterAll(() => site.stop());

const nasty = fc.constantFrom(
  '',
  '\0',
  '\ud800',
  '%',
  '%00',
  '__proto__',
  'constructor',
  '\r\nX: 1',
  '"><b>',
  "';--",
  '[]',
  '{}',
  'a.b.c',
  '....',
  'x'.repeat(2100),
);
const anyText = fc.oneof(nasty, fc.string({ unit: 'binary' }));
const anyValue = fc.oneof(
  anyText,
  fc.jsonValue({ maxDepth: 3 }),
  fc.constantFrom(undefined, null, -1, 1e300, 0.5, { toString: 1 }, ['\0']),
);
const someOf = (names, values, maxKeys = 2) =>
  fc.dictionary(fc.constantFrom(...names), values, { minKeys: 1, maxKeys });

const PARAMETERS =
  'client_id response_type response_mode redirect_uri scope state nonce acr_values prompt claims ui_locales login_hint code_challenge code_challenge_method ftn_spname ftn_sptype ftn_idp_id ftn_chain_level request request_uri'.split(
    ' ',
  );
const CLAIMS = ['iss', 'sub', 'aud', 'exp', 'nbf', 'iat', 'jti'];
const HEADERS = ['kid', 'typ', 'cty', 'jwk', 'x5c'];
const FIELDS =
  'csrf step action username password code company scenario lang trace grant_type code_verifier client_assertion client_assertion_type client_secret access_token SAMLRequest RelayState SigAlg Signature'.split(
    ' ',
  );

/** Nothing may end in a server error, however it is reported. */
async function survives(numRuns, ...rest) {
  const attempt = rest.pop();
  const property = fc.asyncProperty(...rest, async (...values) => {
    const { status, answer, body } = await attempt(...values);
    expect(status).toBeLessThan(500);
    expect(answer?.params.error ?? body?.error).not.toBe('server_error');
  });
  await fc.assert(property, { seed: 20261220, numRuns, endOnFailure: true });
  expect(site.server.output.match(/.*"request failed".*/)).toBeNull();
}

test('request objects with malformed claims and headers', () =>
  survives(
    200,
    someOf([...PARAMETERS, ...CLAIMS], anyValue),
    fc.option(someOf(HEADERS, anyValue), { freq: 2 }),
    (values, header) => broker.open(values, { header }),
  ));

test('unsigned requests with malformed parameters', () =>
  survives(150, someOf(PARAMETERS, anyText), (values) =>
    broker.person().post(`${site.issuer}/authorize`, broker.parameters(values)),
  ));

test('things that only look like JWTs', () => {
  const header = fc.record(
    {
      alg: fc.oneof(fc.constantFrom('RS256', 'ES256', 'RSA-OAEP', 'ECDH-ES'), anyValue),
      enc: fc.constant('A128GCM'),
      epk: anyValue,
      crit: anyValue,
      b64: anyValue,
      zip: anyValue,
    },
    { requiredKeys: ['alg', 'enc'] },
  );
  const encode = (value) => Buffer.from(JSON.stringify(value) ?? '').toString('base64url');
  return survives(150, header, fc.array(anyValue, { maxLength: 3 }), fc.boolean(), (first, rest, isAssertion) => {
    const jwt = [first, { iss: broker.id, sub: broker.id }, ...rest].map(encode).join('.');
    return isAssertion
      ? broker.redeem('code', { client_assertion: jwt })
      : broker.person().post(`${site.issuer}/authorize`, { request: jwt });
  });
});

test('token requests with malformed assertions and fields', async () => {
  await survives(
    150,
    someOf(CLAIMS, anyValue),
    fc.option(someOf(HEADERS, anyValue), { freq: 2 }),
    async (claims, header) => broker.redeem('code', { client_assertion: await broker.assertion(claims, { header }) }),
  );
  const { code } = await broker.authorize({ code_challenge: 'c'.repeat(43), code_challenge_method: 'S256' });
  await survives(100, someOf([...FIELDS, 'client_id', 'redirect_uri', 'scope'], anyText), (fields) =>
    broker.redeem(code, fields),
  );
});

test('the login forms with malformed fields', () =>
  survives(45, fc.integer({ min: 0, max: 2 }), someOf(FIELDS.slice(2, 8), anyText, 3), async (steps, fields) => {
    const person = broker.person();
    let page = await person.open((await broker.request()).url);
    for (let step = 0; step < steps; step++) page = await person.submit(page, TERO);
    await site.sql('UPDATE users SET failures = 0');
    return person.submit(page, fields);
  }));

test('every route with malformed paths, queries, headers and bodies', () => {
  const paths = [...DOORS.map((door) => door.paths), PATHS].flatMap(Object.values);
  const routes = [...paths, '/', '/login/', '/errors/', '/demo/', '/demo/callback', '/assets/'];
  const tail = fc.oneof(fc.constant(''), fc.constantFrom('%', '%00', '%ff', '/..', '//', '#', 'a'.repeat(22)));
  const xml = anyText.map((inner) =>
    deflateRawSync(`<AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol">${inner}`).toString('base64'),
  );
  const query = fc.oneof(
    someOf([...FIELDS, ...PARAMETERS], fc.oneof(anyText, xml), 4).map((fields) => String(new URLSearchParams(fields))),
    fc.constantFrom('%', 'a=1&a=2', 'trace=1&trace=2', 'lang[]=x', '=&&'),
  );
  const headerText = fc.oneof(
    fc.string(),
    fc.constantFrom('Bearer a b', 'Basic %', 'text/html', 'application/x-www-form-urlencoded; charset=x', 'gzip', 'ÿ'),
  );
  const headers = fc.dictionary(
    fc.constantFrom(
      'authorization',
      'cookie',
      'accept',
      'origin',
      'host',
      'content-type',
      'content-encoding',
      'x-forwarded-for',
      'if-none-match',
      'dpop',
    ),
    headerText,
    { maxKeys: 2 },
  );
  const method = fc.constantFrom('GET', 'GET', 'POST', 'POST', 'HEAD', 'PUT', 'OPTIONS');
  return survives(
    400,
    method,
    fc.constantFrom(...routes),
    tail,
    query,
    headers,
    (verb, route, end, form, extra) =>
      new Promise((resolve, reject) => {
        const options = {
          method: verb,
          path: `${route}${end}?${form}`,
          headers: { 'content-type': 'application/x-www-form-urlencoded', ...extra },
          agent: false,
        };
        const answered = (response) => text(response).then(() => resolve({ status: response.statusCode }), reject);
        httpRequest(site.issuer, options, answered)
          .on('error', reject)
          .end(verb === 'POST' ? form : undefined);
      }),
  );
});

test('/errors lists every problem that the source defines, each under its own ID', async () => {
  const html = await (await fetch(`${site.issuer}/errors`)).text();
  const listed = [...html.matchAll(/class="problem" id="([^"]+)"/g)].map(([, id]) => id);
  const modules = [];
  for (const file of readdirSync('dist/server', { recursive: true })) {
    if (file.endsWith('problems.js')) modules.push(await import(`../../dist/server/${file}`));
  }
  const problems = modules
    .flatMap(Object.values)
    .flatMap(Object.values)
    .filter((problem) => problem.cause);
  expect(listed).toEqual(expect.arrayContaining(problems.map(({ id }) => id)));
  expect(new Set(listed).size).toBe(listed.length);
  for (const { cause } of problems) expect(cause).toMatch(/^[ !#-[\]-~]+\.$/);
});
