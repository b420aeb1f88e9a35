import { EXPIRED_TOKEN_AGE_MS, OTHER_AUDIENCE, OTHER_ISSUER } from '../../../sandbox/scenarios/catalogue.js';
import type { OidcBroker } from '../broker/broker.js';
import { scenarioProblems, SLOW_TOKEN_SECONDS, type Scenario } from './faults.js';
import type { JWTPayload } from 'jose';
import { keyTypeFor } from '../../../ftn/profile.js';
import type { KeyRing } from '../../../keys/key.js';
import type { Exchange } from '../adapter.js';
import { revokeAccessToken, type Grant } from '../grants.js';
import { encryptIdToken, idTokenClaims, signIdToken } from '../id-token.js';
import { oauthError } from '../oauth-error.js';
import { later, SECOND } from '../../../platform/clock.js';
import { Refusal } from '../../../platform/errors.js';
import type { Context } from '../../../platform/http/context.js';
import { markRefused } from '../../../platform/http/refusals.js';
import type { Platform } from '../../../platform/platform.js';
import { damageSignature, type StrangerKey } from '../../../sandbox/scenarios/forgery.js';

type Parts = Pick<Platform, 'config' | 'clock' | 'db'> & { keyRing: KeyRing; strangerKey: StrangerKey };

export interface TokenFaults {
  /** After the token endpoint has made a correct response, applies the scenario that its code carries. */
  apply(ctx: Context, exchange: Exchange): Promise<void>;
  /** Lets slow responses go at once, from now on. */
  hurry(): void;
}

/** The real token is already encrypted to the broker, so these get one that is made anew from the same grant. */
const IN_THE_TOKEN: Scenario[] = [
  'expired-token',
  'wrong-audience',
  'wrong-issuer',
  'bad-signature',
  'unknown-key',
  'unencrypted-token',
];

export function createTokenFaults({ config, clock, db, keyRing, strangerKey }: Parts): TokenFaults {
  const waiting = new Set<() => void>();
  let isHurried = false;

  function claimsOf(scenario: Scenario, grant: Grant, accessToken: string): JWTPayload {
    const age = scenario === 'expired-token' ? EXPIRED_TOKEN_AGE_MS : 0;
    const issuer = scenario === 'wrong-issuer' ? OTHER_ISSUER : config.issuer;
    const brokerId = scenario === 'wrong-audience' ? OTHER_AUDIENCE : grant.brokerId;
    const altered = { ...grant, brokerId, authenticatedAt: grant.authenticatedAt - age };
    return idTokenClaims(issuer, altered, accessToken, later(clock(), -age));
  }

  async function sign(scenario: Scenario, claims: JWTPayload, broker: OidcBroker): Promise<string> {
    const type = keyTypeFor(broker.algorithms.signing);
    const key =
      scenario === 'unknown-key' ? await strangerKey('signing', type) : keyRing.current().active('signing', type);
    const jws = await signIdToken(claims, broker, key);
    return scenario === 'bad-signature' ? jws.replace(/[^.]+$/, (value) => damageSignature(value, 'base64url')) : jws;
  }

  function delay({ res, req }: Context): Promise<void> {
    if (isHurried || req.socket.destroyed) return Promise.resolve();
    return new Promise((resolve) => {
      const timer = setTimeout(end, SLOW_TOKEN_SECONDS * SECOND);
      function end(): void {
        clearTimeout(timer);
        waiting.delete(end);
        resolve();
      }
      waiting.add(end);
      res.once('close', end);
    });
  }

  async function fail(ctx: Context, code: string): Promise<void> {
    const refusal = new Refusal(scenarioProblems['scenario-token-error']);
    markRefused(ctx, refusal);
    ctx.body = oauthError(config, refusal, ctx.state.traceId);
    await revokeAccessToken(db, code);
  }

  return {
    async apply(ctx, { grant, broker, code }) {
      const scenario = grant?.deliveredEvent.detail?.scenario as Scenario | undefined;
      if (!scenario || !grant || !broker || !code) return;
      if (scenario === 'token-error') return fail(ctx, code);
      if (scenario === 'slow-token') return delay(ctx);
      if (!IN_THE_TOKEN.includes(scenario)) return;
      const tokens = ctx.body as { access_token: string };
      const jws = await sign(scenario, claimsOf(scenario, grant, tokens.access_token), broker);
      ctx.body = {
        ...tokens,
        id_token: scenario === 'unencrypted-token' ? jws : await encryptIdToken(jws, broker, config.issuer),
      };
    },
    hurry() {
      isHurried = true;
      for (const end of waiting) end();
    },
  };
}
