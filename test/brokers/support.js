import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { CompactSign } from 'jose';
import { createBrokers } from '../../dist/server/brokers/brokers.js';
import { openBrokerDirectory } from '../../dist/server/brokers/directory.js';
import { BROKER_KINDS } from '../../dist/server/doors/index.js';
import { openTestPlatform } from '../support/platform.js';
import { JWKS, makeKey } from './keys.js';

export const ACTOR = 'operator:test';
export const REDIRECT_URI = 'https://broker.example/callback';

export const sha256 = (text) => createHash('sha256').update(text).digest('hex');
export const kidsOf = (broker) => broker.keys.map(({ kid }) => kid);

let count = 0;
export const newId = () => `broker-${(count += 1)}`;

export const registration = (more) => ({
  id: newId(),
  name: 'Broker',
  redirectUris: [REDIRECT_URI],
  jwks: JWKS,
  ...more,
});

/** One instance's registry and directory in the test process. `errors` collects what it logs as an error. */
export async function openInstance(site, env, brokerKinds = BROKER_KINDS) {
  const platform = await openTestPlatform(site, env);
  const errors = [];
  const log = { info() {}, warn() {}, error: (fields, message) => errors.push({ ...fields, message }) };
  const brokers = createBrokers({ ...platform, log, brokerKinds });
  return { ...platform, errors, brokers, directory: await openBrokerDirectory({ ...platform, log, brokers }) };
}

export async function auditOf(site, id) {
  const rows = await site.sql('SELECT body FROM audit_events WHERE broker_id = $1 ORDER BY id', [id]);
  return rows.map(({ body }) => body);
}

/** A loopback web server. `routes` maps a path to its body, or to a handler. `tls` is `{ cert, key }`. */
export async function startWeb(tls) {
  const web = { routes: {}, hits: {} };
  const server = (tls ? createTlsServer(tls) : createServer()).on('request', (request, response) => {
    web.hits[request.url] = (web.hits[request.url] ?? 0) + 1;
    const route = web.routes[request.url];
    if (typeof route === 'function') return route(response);
    response.writeHead(route === undefined ? 404 : 200).end(route);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  web.port = server.address().port;
  web.origin = `${tls ? 'https' : 'http'}://127.0.0.1:${web.port}`;
  web.close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return web;
}

export function sign(claims, key, header) {
  return new CompactSign(new TextEncoder().encode(JSON.stringify(claims)))
    .setProtectedHeader({ alg: key.alg, kid: key.jwk.kid, ...header })
    .sign(key.privateKey);
}

/** A broker that publishes an entity statement and a signed JWKS on `web`. */
export async function publishBroker(web, clock = () => new Date(), jwks = JWKS) {
  const id = newId();
  const paths = { statement: `/${id}/.well-known/openid-federation`, jwks: `/${id}/signed-jwks` };
  const entityId = `${web.origin}/${id}`;
  const now = () => Math.floor(clock().getTime() / 1000);
  const party = {
    id,
    paths,
    entityId,
    now,
    url: web.origin + paths.statement,
    current: makeKey({ kid: 'federation-1' }),
    next: makeKey({ kid: 'federation-2' }),
    fetches: () => web.hits[paths.jwks] ?? 0,

    async publishStatement({ keys = [party.current, party.next], signer = keys[0], header, metadata, ...claims } = {}) {
      const own = { signed_jwks_uri: web.origin + paths.jwks, redirect_uris: [REDIRECT_URI], ...metadata };
      const standard = { iss: entityId, sub: entityId, iat: now(), exp: now() + 365 * 86_400 };
      party.statement = web.routes[paths.statement] = await sign(
        { ...standard, jwks: { keys: keys.map(({ jwk }) => jwk) }, metadata: { openid_relying_party: own }, ...claims },
        signer,
        { typ: 'entity-statement+jwt', ...header },
      );
    },

    async publishKeys({ signer = party.current, header, ...claims } = {}) {
      const standard = { ...jwks, iss: entityId, sub: entityId, iat: now() };
      web.routes[paths.jwks] = await sign({ ...standard, ...claims }, signer, { typ: 'jwk-set+jwt', ...header });
    },

    registration: (more) => ({
      id,
      name: 'Broker',
      entityStatement: party.url,
      fingerprint: sha256(party.statement),
      ...more,
    }),
  };
  await party.publishStatement();
  await party.publishKeys();
  return party;
}
