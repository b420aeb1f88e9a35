import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import * as jose from 'jose';
import { makeKey, now } from '../../support/broker.js';

export const CLIENT_ID = 'idp-at-the-bank';

/**
 * A CIBA provider that a test can bend. It verifies each client assertion with `bank.clientKeys()`, and keeps the
 * requests by their binding message. A request's `replies` are given first, and then its `answer`.
 */
export async function startBank(tls) {
  const bank = {
    key: await makeKey('ES256'),
    requests: new Map(),
    assertions: [],
    ticket: {},
    delayMs: 0,
    isDown: false,
  };
  const usedIds = new Set();

  async function authenticate(form) {
    const keys = jose.createLocalJWKSet(await bank.clientKeys());
    const claims = { issuer: CLIENT_ID, subject: CLIENT_ID, audience: bank.issuer, requiredClaims: ['jti', 'exp'] };
    const { payload, protectedHeader } = await jose.jwtVerify(form.client_assertion, keys, claims);
    if (usedIds.has(payload.jti)) throw new Error('The assertion was replayed.');
    usedIds.add(payload.jti);
    bank.assertions.push(protectedHeader);
  }

  const routes = {
    '/.well-known/openid-configuration': () => ({
      issuer: bank.issuer,
      jwks_uri: `${bank.issuer}/keys`,
      token_endpoint: `${bank.issuer}/token`,
      backchannel_authentication_endpoint: `${bank.issuer}/ciba`,
      backchannel_token_delivery_modes_supported: ['poll'],
      id_token_signing_alg_values_supported: ['ES256', 'HS256', 'none'],
      scopes_supported: ['openid', 'email', 'ftn_hetu'],
    }),
    '/keys': () => ({ keys: [bank.key.jwk] }),
    '/ciba'(form) {
      if (form.login_hint.startsWith('unknown')) return { error: 'unknown_user_id' };
      const id = randomUUID();
      const request = { id, form, polls: [], replies: [], answer: { error: 'authorization_pending' } };
      bank.requests.set(form.binding_message, request);
      return { auth_req_id: id, expires_in: 120, interval: 0.05, ...bank.ticket };
    },
    '/token'(form) {
      const request = [...bank.requests.values()].find(({ id }) => id === form.auth_req_id);
      request.polls.push(Date.now());
      return request.replies.shift() ?? request.answer;
    },
  };

  async function serve(request, response) {
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    if (bank.isDown) return response.writeHead(503).end('Down for maintenance');
    if (bank.delayMs) await sleep(bank.delayMs);
    const refusal = request.method === 'POST' && (await authenticate(form).catch(() => ({ error: 'invalid_client' })));
    const body = refusal || routes[request.url](form);
    response.writeHead(body.error ? 400 : 200, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  }

  /** The token answer for a request. `claims` bend it, and `key` signs in place of the bank's. */
  bank.tokenFor = async ({ form }, claims, key = bank.key) => {
    const usual = { iss: bank.issuer, aud: CLIENT_ID, sub: form.login_hint, acr: form.acr_values.split(' ')[0] };
    const payload = { ...usual, iat: now(), auth_time: now(), exp: now() + 60, ...claims };
    const token =
      key.alg === 'none'
        ? new jose.UnsecuredJWT(payload).encode()
        : await new jose.SignJWT(payload).setProtectedHeader({ alg: key.alg, kid: key.kid }).sign(key.privateKey);
    return { access_token: randomUUID(), token_type: 'Bearer', id_token: token };
  };

  const server = (tls ? createHttpsServer(tls, serve) : createHttpServer(serve)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  bank.issuer = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  bank.stop = () => server.close();
  return bank;
}
