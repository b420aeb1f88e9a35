import { setTimeout as sleep } from 'node:timers/promises';
import { CompactEncrypt, createLocalJWKSet, decodeJwt, importJWK, jwtVerify } from 'jose';
import { addBroker, HETU } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { createPreparedSite, eventually, freePort } from '../support/site.js';

/** By key type: brokers that get their ID tokens signed with, and encrypt their requests to, our keys of that type. */
const brokers = {};
const REQUEST_ENCRYPTION = { RSA: 'RSA-OAEP', EC: 'ECDH-ES' };
const TYPES = Object.keys(REQUEST_ENCRYPTION);

let site, origins;

beforeAll(async () => {
  site = await createPreparedSite();
  Object.assign(site.env, {
    FTN_MASTER_KEY: '',
    FTN_MASTER_KEY_FILE: site.file('master.key', site.env.FTN_MASTER_KEY),
  });
  const servers = await Promise.all([site.serve(), site.serve({ PORT: String(await freePort()) })]);
  origins = servers.map(({ origin }) => origin);
  let turn = 0;
  const anyInstance = (url, init) => fetch(String(url).replace(site.issuer, origins[(turn += 1) % 2]), init);
  [brokers.RSA, brokers.EC] = await Promise.all(
    ['RS256', 'ES256'].map((alg) => addBroker(site, ['--signing-alg', alg], { fetch: anyInstance })),
  );
});
afterAll(() => site.stop());

const read = async (origin, path) => (await fetch(origin + path)).text();
const statementAt = (origin) => read(origin, '/.well-known/openid-federation');
const verifiedWith = async (statement, jwt) =>
  (await jwtVerify(jwt, createLocalJWKSet(decodeJwt(statement).jwks))).payload;
const keysAt = async (origin, statement) => verifiedWith(statement, await read(origin, '/signed-jwks'));

/** Sends a request that is encrypted to the first of our keys of the type in `cached`. */
async function begin(cached, type = 'RSA') {
  const [broker, alg] = [brokers[type], REQUEST_ENCRYPTION[type]];
  const jwk = cached.keys.find((key) => key.use === 'enc' && key.kty === type);
  const request = await new CompactEncrypt(Buffer.from((await broker.request()).request))
    .setProtectedHeader({ alg, enc: 'A128GCM', cty: 'JWT', kid: jwk.kid })
    .encrypt(await importJWK(jwk, alg));
  const person = broker.person();
  const page = await person.open(`${site.issuer}/authorize?${new URLSearchParams({ client_id: broker.id, request })}`);
  return { broker, person, page };
}

/** Returns the kid that signed the ID token, which must verify with `cached` alone. */
async function finish({ broker, person, page }, cached) {
  const { body } = await broker.redeem((await person.identify(page, TERO)).params.code);
  const { claims, jwsHeader } = await broker.openToken(body.id_token, cached);
  expect(claims[HETU]).toBe('010170-999R');
  return jwsHeader.kid;
}

test('no login fails on two instances while every kind of key rotates and the master key changes', async () => {
  const pinned = await statementAt(origins[0]);
  const cached = await keysAt(origins[1], pinned);
  const begunBefore = { RSA: await begin(cached, 'RSA'), EC: await begin(cached, 'EC') };
  const signers = { RSA: [], EC: [] };
  const failures = [];
  let isDone = false;
  async function keepLoggingIn(type) {
    for (let turn = 0; !isDone; turn += 1) {
      try {
        signers[type].push(await finish(await begin(cached, type), cached));
        await keysAt(origins[turn % 2], pinned);
      } catch (error) {
        failures.push(error.message);
      }
      await sleep(20);
    }
  }
  const traffic = Promise.all(TYPES.map(keepLoggingIn));

  try {
    await site.cli('keys', 'rotate', '--now');
    await site.cli('keys', 'change-master-key', '--yes');
    for (const origin of origins) expect(await statementAt(origin)).toBe(pinned);
    for (const purpose of ['encryption', 'federation', 'saml']) {
      await site.cli('keys', 'rotate', '--purpose', purpose, '--now');
    }
    const { keys } = await site.cli('keys', 'export');
    for (const origin of origins) {
      await eventually(async () => expect(JSON.parse(await read(origin, '/jwks')).keys).toEqual(keys));
      expect((await keysAt(origin, pinned)).keys).toEqual(keys);
      expect((await verifiedWith(pinned, await statementAt(origin))).jwks).not.toEqual(decodeJwt(pinned).jwks);
    }
    for (const kids of Object.values(signers)) {
      const enough = kids.length + 2;
      await eventually(() => expect(kids.length + failures.length).toBeGreaterThanOrEqual(enough));
    }
  } finally {
    isDone = true;
    await traffic;
  }

  expect(failures).toEqual([]);
  for (const type of TYPES) {
    const [, newSigner] = cached.keys.filter((key) => key.use === 'sig' && key.kty === type);
    expect(signers[type].at(-1)).toBe(newSigner.kid);
    expect(await finish(begunBefore[type], cached)).toBe(newSigner.kid);
  }
}, 180_000);

test('both instances follow a revocation after they lost their database connections', async () => {
  const cached = JSON.parse(await read(origins[0], '/jwks'));
  const { kid } = cached.keys[0];
  await site.sql(
    'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()',
  );
  await site.cli('keys', 'revoke', kid, '--yes');
  for (const origin of origins) await eventually(async () => expect(await read(origin, '/jwks')).not.toContain(kid));
  expect(await finish(await begin(cached), cached)).not.toBe(kid);
});

test('the servers have scheduled every job', async () => {
  await eventually(async () => {
    // A first run is due at once, so a next run that lies ahead shows that the first was taken.
    const rows = await site.sql('SELECT name FROM bullmq.scheduler WHERE next_run_ms > $1', [Date.now()]);
    const jobs = ['audit-prune', 'audit-seal', 'broker-refresh', 'delete-expired', 'key-upkeep'];
    expect(rows.map((row) => row.name)).toEqual(expect.arrayContaining(jobs));
  });
});
