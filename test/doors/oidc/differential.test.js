import { fork } from 'node:child_process';
import { once } from 'node:events';
import fc from 'fast-check';
import { AUTHORIZATION_PARAMETERS } from '../../../dist/server/doors/oidc/parameters.js';
import { addBroker, LOATEST2, makeKey, now } from '../../support/broker.js';
import { startSite } from '../../support/site.js';

// Our authorization endpoint replaces oidc-provider's. What that one refuses, ours refuses, but for `ALLOWANCES`.

let site, stock, stockOrigin, strict, relaxed;
beforeAll(async () => {
  site = await startSite();
  const signingKey = await makeKey('ES256');
  const add = (...flags) => addBroker(site, flags, { signingKey });
  strict = await add();
  relaxed = await add('--allow-unsigned-requests', '--allow-request-without-exp');
  const clients = [strict, relaxed].map(({ id, redirectUri, jwks }) => ({
    client_id: id,
    redirect_uris: [redirectUri],
    token_endpoint_auth_method: 'private_key_jwt',
    jwks,
  }));
  const settings = JSON.stringify({ issuer: site.issuer, clients });
  stock = fork('test/doors/oidc/stock-provider.js', [settings], { stdio: 'ignore', execArgv: [] });
  stockOrigin = `http://127.0.0.1:${(await once(stock, 'message'))[0]}`;
});
afterAll(() => Promise.all([site.stop(), stock.kill() && once(stock, 'exit')]));

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));
const isEmpty = (value) => [null, '', '[]', '{}'].includes(value) || ['[]', '{}'].includes(JSON.stringify(value));
const withoutEmpty = (object) => mapValues(object, (value) => (isEmpty(value) ? undefined : value));
const LISTS = ['scope', 'acr_values', 'prompt', 'ui_locales', 'claims_locales'];

/** Rewrites the request object, or the query when there is none. */
const rewriting = (change) => (request) =>
  request.object ? { ...request, object: change(request.object) } : { ...request, query: change(request.query) };

/** Each has its reason, and rewrites a request into the form that oidc-provider wants. */
const ALLOWANCES = {
  'Serialisers write null or an empty value for what is absent.': (request) => ({
    ...rewriting(withoutEmpty)(request),
    header: withoutEmpty(request.header),
  }),
  'Outer parameters fill the gaps of a request object, for a broker that may send them (Core 6.3.3).': (request) =>
    request.isRelaxed && request.object
      ? { ...request, object: { ...request.query, ...JSON.parse(JSON.stringify(request.object)) } }
      : request,
  'Brokers name themselves in one place only: the query, or client_id or iss in the object.': (request) => {
    const named = (values) => values && { ...values, client_id: [values.client_id].flat()[0] || senderOf(request).id };
    return { ...request, query: named(request.query), object: named(request.object) };
  },
  'Brokers send lists as arrays, in brackets, or with stray spaces.': rewriting((values) =>
    mapValues(values, (value, name) =>
      LISTS.includes(name) && value
        ? [value]
            .flat()
            .join(' ')
            .match(/[^ ,[\]"]+/g)
            ?.join(' ')
        : value,
    ),
  ),
  'Core defines prompt=select_account, and every login here lets the person choose.': rewriting((values) =>
    values.prompt === 'select_account' ? { ...values, prompt: 'login' } : values,
  ),
};

const CHALLENGE = 'c'.repeat(43);
const ODD = [undefined, null, '', ' ', 'other', 0, -1, 1.5, true, false, [], {}, ['a'], ['a', 'a'], { a: 1 }];
const TELLING = {
  response_type: ['code', 'token', 'code id_token', 'none', ['code'], ['code', 'code']],
  response_mode: ['query', 'form_post', 'fragment', 'jwt'],
  redirect_uri: ['https://broker.example/callback', 'https://broker.example/callback#a', 'https://other.example/'],
  scope: ['openid', ['openid'], '[openid, ftn_hetu]', 'openid  a', 'openid a\\b', 'openid ä', 'ftn_hetu'],
  acr_values: [LOATEST2, [LOATEST2]],
  prompt: ['none', 'consent', 'select_account', 'none login', 'create', ['login']],
  max_age: ['0', '60', '-1', '1e3', 2 ** 53, [1]],
  code_challenge: [CHALLENGE, `${CHALLENGE}!`],
  code_challenge_method: ['S256', 'plain'],
  claims: [
    '{',
    '[1]',
    'null',
    { id_token: 1 },
    { userinfo: [1] },
    { id_token: { acr: { essential: true, values: 'a' } } },
  ],
  id_token_hint: ['a.b.c'],
  request_uri: ['urn:ietf:params:oauth:request_uri:a'],
};

const change = (place, names, telling) =>
  fc.constantFrom(...names).chain((name) => {
    const value = fc.oneof(fc.constantFrom(...ODD), fc.constantFrom(...(telling[name] ?? ODD)));
    return fc.tuple(fc.constant(place), fc.constant(name), value);
  });
const PARAMETERS = [...AUTHORIZATION_PARAMETERS, 'client_id'];
const TIMES = [1, 2 ** 32, '1'];
const changes = fc.oneof(
  { weight: 4, arbitrary: change('object', [...PARAMETERS, 'request'], TELLING) },
  { weight: 3, arbitrary: change('query', PARAMETERS, TELLING) },
  {
    weight: 2,
    arbitrary: change('object', ['iss', 'aud', 'exp', 'nbf', 'iat', 'jti'], { exp: TIMES, nbf: TIMES, iat: TIMES }),
  },
  { weight: 1, arbitrary: change('header', ['kid', 'typ'], {}) },
);
const FORMS = ['signed', 'signed, to a relaxed broker', 'unsigned'];
const recipes = fc.tuple(fc.constantFrom(...FORMS), fc.array(changes, { minLength: 1, maxLength: 2 }));

const senderOf = ({ isRelaxed }) => (isRelaxed ? relaxed : strict);

/** A valid request with the recipe's changes. In the query, an array stands for a repeated parameter. */
function build([form, changed]) {
  const request = { isRelaxed: form !== 'signed', header: {} };
  const sender = senderOf(request);
  const parameters = sender.parameters({ state: 's'.repeat(22), nonce: 'n'.repeat(22) });
  request.query = form === 'unsigned' ? parameters : { client_id: sender.id, response_type: 'code' };
  if (form !== 'unsigned') request.object = { ...parameters, iss: sender.id, aud: site.issuer, exp: now() + 300 };
  for (const [place, name, value] of changed) (request[place] ?? request.query)[name] = value;
  request.query = mapValues(request.query, (value) => (value?.[1] ? value : ([value].flat()[0] ?? undefined)));
  return request;
}

async function accepts(origin, request) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(request.query))
    for (const value of [values ?? []].flat())
      query.append(name, typeof value === 'string' ? value : JSON.stringify(value));
  if (request.object) query.append('request', await senderOf(request).sign(request.object, { header: request.header }));
  const response = await fetch(`${origin}/authorize?${query}`, { redirect: 'manual' });
  await response.arrayBuffer();
  if (origin === site.issuer) expect(response.status).toBeLessThan(500);
  return /\/(login|interaction)\//.test(response.headers.get('location'));
}

const allowed = (request, allowances = Object.values(ALLOWANCES)) =>
  allowances.reduce((so, allow) => allow(so), request);

test.each(FORMS)('both accept a valid request: %s', async (form) => {
  const request = build([form, []]);
  expect([await accepts(stockOrigin, request), await accepts(site.issuer, request)]).toEqual([true, true]);
});

test('what stock oidc-provider refuses is refused, but for the allowances', async () => {
  let refused = 0;
  const property = fc.asyncProperty(recipes, async (recipe) => {
    const request = build(recipe);
    if (await accepts(stockOrigin, request)) return true;
    refused++;
    return !(await accepts(site.issuer, request)) || accepts(stockOrigin, allowed(request));
  });
  await fc.assert(property, { seed: 6749, numRuns: 400 });
  expect(refused).toBeGreaterThan(150);
});

test.each([
  [0, 'object', 'nbf', null],
  [1, 'object', 'response_type', undefined],
  [2, 'query', 'client_id', undefined],
  [3, 'object', 'scope', ['openid']],
  [4, 'object', 'prompt', 'select_account'],
])('allowance %i is needed', async (index, ...changed) => {
  const request = build([FORMS[1], [changed]]);
  expect(await accepts(site.issuer, request)).toBe(true);
  expect(await accepts(stockOrigin, allowed(request, Object.values(ALLOWANCES).toSpliced(index, 1)))).toBe(false);
  expect(await accepts(stockOrigin, allowed(request))).toBe(true);
});
