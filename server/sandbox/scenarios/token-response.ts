import { randomUUID } from 'node:crypto';
import { CompactEncrypt, SignJWT, type JWTPayload } from 'jose';
import type { OidcBroker } from '../../brokers/broker.js';
import { encryptionKeyFor } from '../../brokers/public-keys.js';
import { accessTokenHash } from '../../client/id-token.js';
import { keyTypeFor } from '../../ftn/profile.js';
import type { KeyRing } from '../../keys/key.js';
import { required, type Exchange } from '../../oidc/adapter.js';
import { revokeAccessToken, type Grant } from '../../oidc/grants.js';
import { oauthError } from '../../oidc/oauth-error.js';
import { ID_TOKEN_SECONDS } from '../../oidc/provider.js';
import { epochSeconds, later, SECOND } from '../../platform/clock.js';
import { Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import { markRefused } from '../../platform/http/refusals.js';
import type { Platform } from '../../platform/platform.js';
import { sandboxProblems } from '../problems.js';
import { EXPIRED_TOKEN_AGE_MS, OTHER_AUDIENCE, OTHER_ISSUER, SLOW_TOKEN_SECONDS, type Scenario } from './catalogue.js';
import { damageSignature, type StrangerKey } from './forgery.js';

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
    const seconds = (time: Date): number =>
      epochSeconds(later(time, scenario === 'expired-token' ? -EXPIRED_TOKEN_AGE_MS : 0));
    const iat = seconds(clock());
    return {
      ...grant.claims,
      sub: grant.sub,
      acr: grant.acr,
      amr: grant.amr,
      auth_time: seconds(new Date(grant.authenticatedAt)),
      jti: randomUUID(),
      at_hash: accessTokenHash(accessToken),
      nonce: grant.nonce,
      aud: scenario === 'wrong-audience' ? OTHER_AUDIENCE : grant.brokerId,
      exp: iat + ID_TOKEN_SECONDS,
      iat,
      iss: scenario === 'wrong-issuer' ? OTHER_ISSUER : config.issuer,
    };
  }

  async function sign(scenario: Scenario, claims: JWTPayload, { algorithms }: OidcBroker): Promise<string> {
    const type = keyTypeFor(algorithms.signing);
    const { kid, privateKey } =
      scenario === 'unknown-key' ? await strangerKey('signing', type) : keyRing.current().active('signing', type);
    const jws = await new SignJWT(claims).setProtectedHeader({ alg: algorithms.signing, kid }).sign(privateKey);
    return scenario === 'bad-signature' ? jws.replace(/[^.]+$/, (value) => damageSignature(value, 'base64url')) : jws;
  }

  function encrypt(jws: string, { id, keys, algorithms }: OidcBroker): Promise<string> {
    const { keyEncryption: alg, contentEncryption: enc } = algorithms;
    const key = required(encryptionKeyFor(keys, alg));
    return new CompactEncrypt(Buffer.from(jws))
      .setProtectedHeader({ alg, enc, cty: 'JWT', kid: key.kid, iss: config.issuer, aud: id })
      .encrypt({ ...key });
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
    const refusal = new Refusal(sandboxProblems['scenario-token-error']);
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
      ctx.body = { ...tokens, id_token: scenario === 'unencrypted-token' ? jws : await encrypt(jws, broker) };
    },
    hurry() {
      isHurried = true;
      for (const end of waiting) end();
    },
  };
}
