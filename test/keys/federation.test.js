import { createHash } from 'node:crypto';
import { once } from 'node:events';
import Router from '@koa/router';
import { calculateJwkThumbprint, createLocalJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify } from 'jose';
import Koa from 'koa';
import { examine } from '../../dist/server/cli/doctor/command.js';
import { addFederationRoutes } from '../../dist/server/doors/oidc/federation.js';
import { currentStatement } from '../../dist/server/doors/oidc/statement.js';
import { providerMetadata } from '../../dist/server/doors/oidc/metadata.js';
import { DAY, MINUTE } from '../../dist/server/platform/clock.js';
import { createPreparedSite, eventually } from '../support/site.js';
import { actor, instanceOpener, kidsByState } from './support.js';

const open = instanceOpener();
const servers = [];
afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

/** An instance that serves the two documents. Nothing polls for changes here. */
async function serve(site, env) {
  const instance = await open(site, env);
  const router = new Router();
  await addFederationRoutes(router, instance);
  const server = new Koa().use(router.routes()).listen(0, '127.0.0.1');
  servers.push(server);
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  // The routes catch up too, but wait only half a second for it.
  const get = (path, headers) => instance.changes.catchUp().then(() => fetch(origin + path, { headers }));
  return {
    ...instance,
    origin,
    get,
    statement: async () => (await get('/.well-known/openid-federation')).text(),
    jwks: async () => (await get('/signed-jwks')).text(),
    kids: async () => kidsByState((await instance.keys.ensure()).keys, 'federation'),
  };
}

function verify(jwt, trustedStatement) {
  const currentDate = new Date(decodeJwt(jwt).iat * 1000);
  return jwtVerify(jwt, createLocalJWKSet(decodeJwt(trustedStatement).jwks), { currentDate });
}

const verifies = (jwt, trustedStatement) => verify(jwt, trustedStatement).then(Boolean, () => false);
const listedKids = (statement) => decodeJwt(statement).jwks.keys.map((key) => key.kid);

test('the entity statement lists the current and the next key and our metadata, and is signed by the first', async () => {
  const site = await createPreparedSite();
  const server = await serve(site);
  const response = await server.get('/.well-known/openid-federation');
  const jwt = await response.text();
  const { active, next } = await server.kids();
  const { payload, protectedHeader } = await verify(jwt, jwt);
  expect(protectedHeader).toEqual({ alg: 'RS256', typ: 'entity-statement+jwt', kid: active[0] });
  expect(payload).toMatchObject({ iss: site.issuer, sub: site.issuer });
  expect(payload.metadata).toEqual({ openid_provider: providerMetadata(server.config) });
  expect(await Promise.all(payload.jwks.keys.map((key) => calculateJwkThumbprint(key)))).toEqual([...active, ...next]);
  expect(response.headers.get('content-type')).toBe('application/entity-statement+jwt');
  expect(response.headers.get('cache-control')).toBe('public, max-age=300');
  expect((await currentStatement(server)).fingerprint).toBe(createHash('sha256').update(jwt).digest('hex'));
  const conditional = { 'If-None-Match': response.headers.get('etag'), 'Cache-Control': 'max-age=0' };
  expect((await server.get('/.well-known/openid-federation', conditional)).status).toBe(304);
});

test('the signed JWKS holds the published keys, and is valid for a day', async () => {
  const site = await createPreparedSite();
  const server = await serve(site);
  server.advance(3 * DAY);
  const response = await server.get('/signed-jwks');
  const { payload, protectedHeader } = await verify(await response.text(), await server.statement());
  expect(protectedHeader.typ).toBe('jwk-set+jwt');
  expect(payload).toEqual({
    iss: site.issuer,
    sub: site.issuer,
    keys: server.keyRing.current().published,
    iat: expect.any(Number),
    exp: payload.iat + 86_400,
  });
  expect(server.clock() / 1000 - payload.iat).toBeLessThan(120);
  expect(response.headers.get('content-type')).toBe('application/jwk-set+jwt');
  expect(response.headers.get('cache-control')).toBe('public, max-age=60');
});

test('the statement keeps its bytes across instances, restarts, other keys and commands with another issuer', async () => {
  const site = await createPreparedSite();
  const [one, two] = await Promise.all([serve(site), serve(site)]);
  const first = await one.statement();
  expect(await two.statement()).toBe(first);

  const command = await open(site, { FTN_ISSUER: 'http://localhost:1' });
  command.advance(MINUTE);
  expect((await currentStatement(command)).jwt).not.toBe(first);
  await command.keys.rotate('signing', { actor, now: true });
  await command.keys.rotate('federation', { actor });
  const restarted = await serve(site);
  for (const server of [one, two, restarted]) expect(await server.statement()).toBe(first);
});

test.each(['/.well-known/openid-federation', '/signed-jwks'])(
  '%s catches up with a revocation by itself',
  async (path) => {
    const site = await createPreparedSite();
    const [server, command] = [await serve(site), await open(site)];
    const [revoked] = (await server.kids()).active;
    await command.keys.revoke(revoked, actor);
    await eventually(async () => {
      const jwt = await (await fetch(server.origin + path)).text();
      expect(decodeProtectedHeader(jwt).kid).not.toBe(revoked);
    });
  },
);

test('a broker that pinned the first statement outlives one rotation, and one that follows the chain any number', async () => {
  const site = await createPreparedSite();
  const [server, command] = [await serve(site), await open(site, { FTN_ISSUER: 'http://localhost:1' })];
  const first = await server.statement();

  await command.keys.rotate('federation', { actor, now: true });
  expect(await verifies(await server.jwks(), first)).toBe(true);
  const second = await server.statement();
  expect(listedKids(second)[0]).toBe(listedKids(first)[1]);
  expect([await verifies(second, first), await verifies(await server.jwks(), second)]).toEqual([true, true]);

  await command.keys.rotate('federation', { actor, now: true });
  const [third, jwks] = [await server.statement(), await server.jwks()];
  expect([await verifies(third, second), await verifies(jwks, second)]).toEqual([true, true]);
  expect([await verifies(third, first), await verifies(jwks, first)]).toEqual([false, false]);
});

test.each(['active', 'next'])(
  'a cached statement verifies what we publish after its %s key is revoked',
  async (state) => {
    const server = await serve(await createPreparedSite());
    const cached = await server.statement();
    const [revoked] = (await server.kids())[state];
    await server.keys.revoke(revoked, actor);
    const [statement, jwks] = [await server.statement(), await server.jwks()];
    expect(listedKids(statement)).toHaveLength(2);
    expect(listedKids(statement)).not.toContain(revoked);
    for (const jwt of [statement, jwks]) {
      expect(decodeProtectedHeader(jwt).kid).not.toBe(revoked);
      expect([await verifies(jwt, cached), await verifies(jwt, statement)]).toEqual([true, true]);
    }
  },
);

test('when the job is late for a scheduled rotation, the documents still agree and no statement is skipped', async () => {
  const site = await createPreparedSite();
  const server = await serve(site);
  const first = await server.statement();
  await server.keys.rotate('federation', { actor });
  server.advance(300 * MINUTE);
  expect(await server.statement()).toBe(first);
  expect((await verify(await server.jwks(), first)).protectedHeader.kid).toBe(listedKids(first)[1]);

  const { before } = await server.keys.rotate('federation', { actor, now: true });
  const second = before.statements[0].jwt;
  expect([await verifies(second, first), await verifies(await server.statement(), second)]).toEqual([true, true]);
});

test('the statement is reissued a month before it expires', async () => {
  const site = await createPreparedSite({ FTN_KEY_ROTATION_DAYS: '0' });
  const server = await serve(site);
  const first = await server.statement();
  server.advance(699 * DAY);
  await server.keys.upkeep();
  expect(await server.statement()).toBe(first);
  server.advance(2 * DAY);
  await server.keys.upkeep();
  const renewed = await server.statement();
  expect(decodeJwt(renewed).exp).toBeGreaterThan(decodeJwt(first).exp);
  expect(await verifies(renewed, first)).toBe(true);
});

test('a server with other metadata leaves the statement, until the operator that doctor tells reissues it', async () => {
  const site = await createPreparedSite();
  const command = await open(site);
  const fewer = { ...providerMetadata(command.config), userinfo_endpoint: undefined };
  const earlier = await command.keys.statement({ issuer: site.issuer, metadata: { openid_provider: fewer } });
  const server = await serve(site);
  await server.keys.upkeep();
  expect(await server.statement()).toBe(earlier.jwt);

  const finding = async () => (await examine(site.env, () => new Date())).find(({ check }) => check === 'keys');
  expect(await finding()).toMatchObject({
    status: 'warning',
    message: expect.stringMatching(/out of date \(userinfo_endpoint\).*keys statement --reissue/),
  });
  const { jwt, fingerprint } = await site.cli('keys', 'statement', '--reissue');
  expect(await server.statement()).toBe(jwt);
  expect(decodeJwt(jwt).metadata).toEqual({ openid_provider: providerMetadata(server.config) });
  expect(await verifies(jwt, earlier.jwt)).toBe(true);
  expect(await finding()).toMatchObject({ status: 'ok' });
  const [{ body }] = await site.sql(`SELECT body FROM audit_events WHERE type LIKE 'key.statement%' ORDER BY id DESC`);
  expect(body).toMatchObject({ actor: expect.stringMatching(/^operator:/), detail: { fingerprint } });
});
