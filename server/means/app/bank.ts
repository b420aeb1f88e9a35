import { randomUUID } from 'node:crypto';
import { jwtVerify, type JWTPayload } from 'jose';
import * as client from 'openid-client';
import { signJwt } from '../../keys/private-key.js';
import { CLOCK_TOLERANCE_MS, epochSeconds, HOUR, SECOND } from '../../platform/clock.js';
import type { BankLink, MeansParts } from '../parts.js';
import { causeOf, discover, type Asserter, type Connection } from './discovery.js';
import type { AppFailure } from './texts.js';

/** The bank has taken the request, and the person's app shows it. */
export interface Ticket {
  id: string;
  lifetimeMs: number;
  intervalMs: number;
}

/** How a request ended. The claims are those of a verified ID token. */
export type Answer = { claims: JWTPayload } | { failure: AppFailure };

export type Poll = Answer | 'pending' | 'slow-down' | 'silent';

/** The bank's CIBA provider. Neither call throws for a fault of the bank's. */
export interface Bank {
  ask(request: { userId: string; code: string; acrValues: string[] }): Promise<Ticket | 'unknown' | 'silent'>;
  poll(ticketId: string, askedAt: Date): Promise<Poll>;
}

const GRANT_TYPE = 'urn:openid:params:grant-type:ciba';
const TICKET_CLAIM = 'urn:openid:params:jwt:claim:auth_req_id';
const TOKEN_ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512', 'EdDSA'];
const ASSERTION_SECONDS = 60;
const DEFAULT_INTERVAL_SECONDS = 5;

/** Errors that would tell whether a user ID exists. A provider may call an unknown one an invalid request. */
const ABOUT_THE_USER = ['unknown_user_id', 'access_denied', 'missing_user_code', 'invalid_request'];

const POLL_ERRORS = new Map<string | undefined, Poll>([
  ['authorization_pending', 'pending'],
  ['slow_down', 'slow-down'],
  ['access_denied', { failure: 'app-denied' }],
  ['expired_token', { failure: 'app-expired' }],
  // Many providers forget a request once it has expired.
  ['invalid_grant', { failure: 'app-expired' }],
]);

/** openid-client's codes for an answer that came, but is wrong. */
const BAD_TOKEN = /^OAUTH_(JWT_|INVALID_RESPONSE|UNSUPPORTED_OPERATION)/;

const errorOf = (error: unknown): string | undefined =>
  error instanceof client.ResponseBodyError ? error.error : undefined;

export function createBank({ config, clock, keyRing, log }: MeansParts, link: BankLink): Bank {
  let cached: { connection: Promise<Connection>; until: number } | undefined;

  const assert: Asserter = (aud, alg) => {
    const [iat, iss] = [epochSeconds(clock()), link.clientId];
    const claims = { iss, sub: iss, aud, jti: randomUUID(), iat, exp: iat + ASSERTION_SECONDS };
    return signJwt(keyRing.current().active('app'), { alg }, claims);
  };

  function connect(): Promise<Connection> {
    const now = clock().getTime();
    if (cached && cached.until > now) return cached.connection;
    cached = { connection: discover(config, link, assert), until: now + HOUR };
    cached.connection.catch(() => (cached = undefined));
    return cached.connection;
  }

  function report(error: unknown, what: string): void {
    log.warn({ cause: causeOf(error) }, `the bank's app: ${what}`);
  }

  /** openid-client has checked the issuer, audience, authorised party and expiry, but takes the signature on trust. */
  async function verify({ keys }: Connection, token: string, ticketId: string, askedAt: Date): Promise<JWTPayload> {
    const checks = { algorithms: TOKEN_ALGORITHMS, currentDate: clock(), clockTolerance: CLOCK_TOLERANCE_MS / SECOND };
    const { payload } = await jwtVerify(token, keys, checks);
    const isTimely = (seconds: unknown): boolean =>
      Number(seconds) * SECOND >= askedAt.getTime() - CLOCK_TOLERANCE_MS &&
      Number(seconds) * SECOND <= clock().getTime() + CLOCK_TOLERANCE_MS;
    if (!isTimely(payload.iat) || !isTimely(payload.auth_time ?? payload.iat)) {
      throw new Error('its iat or auth_time is not between our request and now');
    }
    if ((payload[TICKET_CLAIM] ?? ticketId) !== ticketId) throw new Error('it answers another request');
    return payload;
  }

  return {
    async ask({ userId, code, acrValues }) {
      try {
        const { configuration, scope } = await connect();
        const parameters = { scope, login_hint: userId, binding_message: code, acr_values: acrValues.join(' ') };
        const response = await client.initiateBackchannelAuthentication(configuration, parameters);
        const { auth_req_id: id, expires_in: lifetime, interval = DEFAULT_INTERVAL_SECONDS } = response;
        return { id, lifetimeMs: lifetime * SECOND, intervalMs: interval * SECOND };
      } catch (error) {
        const name = errorOf(error) ?? '';
        if (name !== 'unknown_user_id') report(error, 'a request was not taken');
        return ABOUT_THE_USER.includes(name) ? 'unknown' : 'silent';
      }
    },

    async poll(ticketId, askedAt) {
      let isAnswered = false;
      try {
        const connection = await connect();
        const parameters = { auth_req_id: ticketId };
        const tokens = await client.genericGrantRequest(connection.configuration, GRANT_TYPE, parameters);
        isAnswered = true;
        return { claims: await verify(connection, tokens.id_token ?? '', ticketId, askedAt) };
      } catch (error) {
        const known = POLL_ERRORS.get(errorOf(error));
        if (known) return known;
        const isTokenBad = isAnswered || (error instanceof client.ClientError && BAD_TOKEN.test(error.code ?? ''));
        report(error, isTokenBad ? 'an ID token was refused' : 'a poll failed');
        return isTokenBad ? { failure: 'app-invalid-answer' } : 'silent';
      }
    },
  };
}
