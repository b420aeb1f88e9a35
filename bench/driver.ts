import { randomUUID } from 'node:crypto';
import { Agent, request, type IncomingHttpHeaders } from 'node:http';
import { compactDecrypt, createLocalJWKSet, jwtVerify, SignJWT, type JSONWebKeySet, type JWTPayload } from 'jose';
import { TOTP } from 'otpauth';
import { ATTRIBUTES } from '../server/ftn/attributes.js';
import { LEVELS } from '../server/ftn/levels.js';
import { brokerIdAt, ISSUER, PASSWORD, REDIRECT_URI, userAt } from './population.js';
import type { System } from './system.js';

export const STEPS = ['authorize', 'password', 'code', 'approval', 'token'] as const;

/** Milliseconds for each step, its redirects included. */
export type Timings = Record<(typeof STEPS)[number], number>;

/** One whole identification of the next user. It throws unless the verified token names that user. */
export type Identify = () => Promise<Timings>;

interface Reply {
  headers: IncomingHttpHeaders;
  body: string;
}

/** Prime, so that stepping by it visits every user before any comes again. */
const USER_STRIDE = 7919;

const PROXY_HEADERS = { host: new URL(ISSUER).host, 'x-forwarded-proto': 'https', 'x-forwarded-for': '203.0.113.1' };

export async function createDriver({ port, population }: System): Promise<Identify> {
  const agent = new Agent({ keepAlive: true, timeout: 4000 });
  const { keys } = population;
  let turn = 0;

  function send(url: string, cookie: string, form?: Record<string, string>): Promise<Reply> {
    const headers = { ...PROXY_HEADERS, cookie, ...(form && { 'content-type': 'application/x-www-form-urlencoded' }) };
    const options = {
      agent,
      host: '127.0.0.1',
      port,
      path: url.replace(ISSUER, ''),
      method: form ? 'POST' : 'GET',
      headers,
    };
    return new Promise((resolve, reject) => {
      const outgoing = request(options, (response) => {
        let body = '';
        response.setEncoding('utf8').on('data', (chunk: string) => (body += chunk));
        response.on('end', () =>
          (response.statusCode ?? 0) < 400
            ? resolve({ headers: response.headers, body })
            : reject(new Error(`${response.statusCode}: ${body}`)),
        );
      });
      outgoing.on('error', reject).end(form && new URLSearchParams(form).toString());
    });
  }

  async function browse(jar: Map<string, string>, url: string, form?: Record<string, string>): Promise<Reply> {
    const reply = await send(url, [...jar.values()].join('; '), form);
    for (const line of reply.headers['set-cookie'] ?? [])
      jar.set(line.slice(0, line.indexOf('=')), line.slice(0, line.indexOf(';')));
    const { location } = reply.headers;
    return location && !location.startsWith(REDIRECT_URI) ? browse(jar, location) : reply;
  }

  function submit(jar: Map<string, string>, { body }: Reply, fields: Record<string, string>): Promise<Reply> {
    const form: Record<string, string> = { ...fields, action: 'continue' };
    for (const [, name = '', value = ''] of body.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g))
      form[name] = value;
    return browse(jar, /<form[^>]* action="([^"]*)"/.exec(body)?.[1] ?? '', form);
  }

  const sign = (claims: JWTPayload): Promise<string> =>
    new SignJWT({ ...claims, aud: ISSUER, jti: randomUUID() })
      .setProtectedHeader({ alg: 'RS256', kid: 'sig' })
      .setExpirationTime('1m')
      .sign(keys.signing);
  const providerKeys = createLocalJWKSet(JSON.parse((await send('/jwks', '')).body) as JSONWebKeySet);

  return async () => {
    const user = userAt((++turn * USER_STRIDE) % population.users);
    const client_id = brokerIdAt(turn % population.brokers);
    const [jar, nonce] = [new Map<string, string>(), randomUUID()];
    const timings = {} as Timings;
    async function timed(step: keyof Timings, work: () => Promise<Reply>): Promise<Reply> {
      const started = performance.now();
      const reply = await work();
      timings[step] = performance.now() - started;
      return reply;
    }

    const common = { client_id, redirect_uri: REDIRECT_URI };
    const wish = {
      response_type: 'code',
      scope: 'openid ftn_personidentifier',
      acr_values: LEVELS.loa2,
      prompt: 'login',
    };
    const requestObject = await sign({ ...common, ...wish, iss: client_id, state: randomUUID(), nonce });
    const first = await timed('authorize', () =>
      browse(jar, `/authorize?client_id=${client_id}&request=${requestObject}`),
    );
    const second = await timed('password', () => submit(jar, first, { username: user.username, password: PASSWORD }));
    const oneTimeCode = TOTP.generate({ secret: user.totpSecret });
    const third = await timed('code', () => submit(jar, second, { code: oneTimeCode }));
    const answer = await timed('approval', () => submit(jar, third, {}));

    const form = {
      ...common,
      grant_type: 'authorization_code',
      code: new URL(answer.headers.location ?? ISSUER).searchParams.get('code') ?? '',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await sign({ iss: client_id, sub: client_id }),
    };
    const tokens = JSON.parse((await timed('token', () => send('/token', '', form))).body) as { id_token: string };
    const { plaintext } = await compactDecrypt(tokens.id_token, keys.decryption);
    const { payload } = await jwtVerify(plaintext, providerKeys, { issuer: ISSUER, audience: client_id });
    if (payload.nonce !== nonce || payload[ATTRIBUTES.PersonIdentifier] !== user.identifier)
      throw new Error('The token is not for this identification.');
    return timings;
  };
}
