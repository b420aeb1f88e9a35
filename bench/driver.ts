import { randomUUID } from 'node:crypto';
import { compactDecrypt, createLocalJWKSet, jwtVerify, SignJWT, type JSONWebKeySet, type JWTPayload } from 'jose';
import { TOTP } from 'otpauth';
import { ATTRIBUTES } from '../server/ftn/attributes.js';
import { LEVELS } from '../server/ftn/levels.js';
import { connect, openBrowser, type Browser, type Connection, type Reply } from './browser.js';
import { brokerIdAt, ISSUER, PASSWORD, REDIRECT_URI, userAt, type BenchUser } from './population.js';
import type { System } from './system.js';

export const STEPS = ['authorize', 'password', 'code', 'approval', 'token'] as const;

/** Milliseconds for each step, its redirects included. */
export type Timings = Partial<Record<(typeof STEPS)[number], number>>;

/** One whole identification of the next user. It throws unless the verified answer names that user. */
export type Identify = () => Promise<Timings>;

/** One identification under way. */
export interface Visit {
  turn: number;
  user: BenchUser;
  browser: Browser;
  timed: (step: keyof Timings, work: () => Promise<Reply>) => Promise<Reply>;
}

/** The broker's side. `logIn` leads from the first page to the answer. Gives the verified claims. */
export type Ask = (visit: Visit, logIn: (first: Reply) => Promise<Reply>) => Promise<Record<string, unknown>>;

/** The person's side, from the first page to the approval page. */
export type Prove = (visit: Visit, first: Reply) => Promise<Reply>;

/** Prime, so that stepping by it visits every user before any comes again. */
const USER_STRIDE = 7919;

const provePassword: Prove = async ({ user, browser, timed }, first) => {
  const second = await timed('password', () => browser.submit(first, { username: user.username, password: PASSWORD }));
  const code = TOTP.generate({ secret: user.totpSecret });
  return timed('code', () => browser.submit(second, { code }));
};

async function askByOidc({ population: { keys, brokers } }: System, connection: Connection): Promise<Ask> {
  const sign = (claims: JWTPayload): Promise<string> =>
    new SignJWT({ ...claims, aud: ISSUER, jti: randomUUID() })
      .setProtectedHeader({ alg: 'RS256', kid: 'sig' })
      .setExpirationTime('1m')
      .sign(keys.signing);
  const providerKeys = createLocalJWKSet(JSON.parse((await connection.send('/jwks')).body) as JSONWebKeySet);
  const wish = {
    response_type: 'code',
    scope: 'openid ftn_personidentifier',
    acr_values: LEVELS.loa2,
    prompt: 'login',
  };

  return async ({ turn, browser, timed }, logIn) => {
    const [client_id, nonce] = [brokerIdAt(turn % brokers), randomUUID()];
    const common = { client_id, redirect_uri: REDIRECT_URI };
    const requestObject = await sign({ ...common, ...wish, iss: client_id, state: randomUUID(), nonce });
    const url = `/authorize?client_id=${client_id}&request=${requestObject}`;
    const answer = await logIn(await timed('authorize', () => browser.open(url)));

    const form = {
      ...common,
      grant_type: 'authorization_code',
      code: new URL(answer.headers.location ?? ISSUER).searchParams.get('code') ?? '',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await sign({ iss: client_id, sub: client_id }),
    };
    const { body } = await timed('token', () => connection.send('/token', form));
    const { plaintext } = await compactDecrypt((JSON.parse(body) as { id_token: string }).id_token, keys.decryption);
    const { payload } = await jwtVerify(plaintext, providerKeys, { issuer: ISSUER, audience: client_id });
    if (payload.nonce !== nonce) throw new Error('The token is not for this identification.');
    return payload;
  };
}

/** By default OpenID Connect, with a password and a code. */
export async function createDriver(system: System, ways: { ask?: Ask; prove?: Prove } = {}): Promise<Identify> {
  const shared = connect(system);
  const { ask = await askByOidc(system, shared), prove = provePassword } = ways;
  let turn = 0;

  return async () => {
    const user = userAt((++turn * USER_STRIDE) % system.population.users);
    const timings: Timings = {};
    async function timed(step: keyof Timings, work: () => Promise<Reply>): Promise<Reply> {
      const started = performance.now();
      const reply = await work();
      timings[step] = performance.now() - started;
      return reply;
    }

    // A proxy pools its connections. Without one, each person makes their own.
    const own = system.certificate ? connect(system) : undefined;
    const visit = { turn, user, timed, browser: openBrowser(own ?? shared) };
    const claims = await ask(visit, async (first) => {
      const approval = await prove(visit, first);
      return timed('approval', () => visit.browser.submit(approval));
    }).finally(() => own?.close());
    if (claims[ATTRIBUTES.PersonIdentifier] !== user.identifier) throw new Error('The answer names another person.');
    return timings;
  };
}
