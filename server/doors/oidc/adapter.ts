import { Provider, type Adapter, type AdapterPayload, type JWK, type KoaContextWithOIDC } from 'oidc-provider';
import type { Recorder } from '../../audit/recorder.js';
import type { OidcBroker } from './broker/broker.js';
import { encryptionKeyFor } from './broker/public-keys.js';
import { CLOCK_TOLERANCE_MS } from '../../ftn/profile.js';
import type { KeyRing } from '../../keys/key.js';
import { later, SECOND } from '../../platform/clock.js';
import { Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import type { Platform } from '../../platform/platform.js';
import { firstUse } from '../../platform/single-use.js';
import { readAssertion, type AssertionParts } from './assertion.js';
import { standInFor } from './assertion-stand-in.js';
import { findOidcBroker, type BrokerJwt } from './broker-jwt.js';
import {
  claimAndFindByCode,
  findByAccessToken,
  redeem,
  revokeAccessToken,
  type Grant,
  type StoredGrant,
} from './grants.js';
import { makeIdToken } from './id-token.js';
import { tokenProblems as problems } from './token-problems.js';

/** What one token or userinfo request has found so far. */
export interface Exchange {
  assertion?: BrokerJwt;
  broker?: OidcBroker;
  /** The row of the code in the form, not yet checked. */
  found?: StoredGrant;
  code?: string;
  grant?: Grant;
  idToken?: string;
  /** What oidc-provider caught. */
  error?: unknown;
}

export function exchangeOf(ctx: { state: object }): Exchange {
  return ((ctx.state as { exchange?: Exchange }).exchange ??= {});
}

export function required<T>(value: T | undefined): T {
  if (value === undefined) throw new Error('oidc-provider took its steps in an unexpected order.');
  return value;
}

export type AdapterParts = AssertionParts & Pick<Platform, 'db'> & { audit: Recorder; keyRing: KeyRing };

/** The library picks keys by `kid` and by its own ranking, so it gets only ours, under the names that the broker uses. */
function clientKeys({ keys, algorithms }: OidcBroker, assertion?: BrokerJwt): JWK[] {
  const recipient = encryptionKeyFor(keys, algorithms.keyEncryption);
  const sentKid = typeof assertion?.header.kid === 'string' ? assertion.header.kid : undefined;
  return keys
    .filter((key) => key.use === 'sig' || key === recipient)
    .map(({ unnamed, ...key }) => (unnamed ? { ...key, kid: key.use === 'sig' ? sentKid : undefined } : key));
}

function clientMetadata({ id, algorithms }: OidcBroker, keys: JWK[]): AdapterPayload {
  return {
    client_id: id,
    // The library never redirects here: it compares a token request's redirect_uri with the code's.
    redirect_uris: ['https://unused.invalid/'],
    token_endpoint_auth_method: 'private_key_jwt',
    jwks: { keys },
    id_token_signed_response_alg: algorithms.signing,
    id_token_encrypted_response_alg: algorithms.keyEncryption,
    id_token_encrypted_response_enc: algorithms.contentEncryption,
    userinfo_signed_response_alg: algorithms.signing,
    userinfo_encrypted_response_alg: algorithms.keyEncryption,
    userinfo_encrypted_response_enc: algorithms.contentEncryption,
  };
}

function tokenPayload(grant: Grant, jti: string, expiresAt: Date): AdapterPayload {
  const { brokerId: clientId, sub, scope } = grant;
  return { jti, clientId, accountId: sub, grantId: sub, scope, exp: Math.ceil(expiresAt.getTime() / SECOND) };
}

function isRevoked(grant: Grant, broker: OidcBroker): boolean {
  return grant.brokerActiveSince !== broker.activeSince.getTime();
}

/**
 * oidc-provider's models over our tables: its code, grant and access token are three views of one row. The library
 * reads and then writes, so single use is enforced here, by conditional statements that throw for the loser.
 */
export function createAdapters(parts: AdapterParts): (model: string) => Adapter {
  const { db, clock, audit, directory } = parts;
  const request = (): KoaContextWithOIDC & Context => required<KoaContextWithOIDC>(Provider.ctx);

  function adopt(grant: Grant): void {
    exchangeOf(request()).grant = grant;
    Object.assign(request().state, { traceId: grant.deliveredEvent.traceId, brokerId: grant.brokerId });
  }

  async function refuseSpentCode(code: string): Promise<never> {
    await revokeAccessToken(db, code);
    throw new Refusal(problems['code-used']);
  }

  const models: Record<string, Partial<Adapter>> = {
    Client: {
      async find() {
        const ctx = request();
        const exchange = exchangeOf(ctx);
        if (ctx.oidc.route === 'token') {
          ({ jwt: exchange.assertion, broker: exchange.broker } = await readAssertion(parts, ctx, ctx.oidc.body ?? {}));
        }
        const broker = required(exchange.broker);
        if (!exchange.assertion?.hadAbsentMembers)
          return clientMetadata(broker, clientKeys(broker, exchange.assertion));
        const standIn = await standInFor(exchange.assertion);
        required(ctx.oidc.params).client_assertion = standIn.assertion;
        return clientMetadata(broker, [standIn.key]);
      },
    },

    ReplayDetection: {
      find: () => Promise.resolve(undefined),
      async upsert() {
        const exchange = exchangeOf(request());
        const { jti, exp } = required(exchange.assertion).claims as { jti: string; exp: number };
        const claim = firstUse(
          ['assertion', required(exchange.broker).id, jti],
          later(new Date(exp * SECOND), CLOCK_TOLERANCE_MS),
        );
        const code = request().oidc.body?.code;
        const { isFirstUse, found } = await claimAndFindByCode(db, claim, typeof code === 'string' ? code : '');
        if (!isFirstUse) throw new Refusal(problems['assertion-replayed'], { received: jti });
        exchange.found = found;
      },
    },

    AuthorizationCode: {
      async find(code) {
        const { body } = request().oidc;
        const exchange = exchangeOf(request());
        const broker = required(exchange.broker);
        // The profile wants it always; the library lets PKCE stand in for it.
        if (!body?.redirect_uri) throw new Refusal(problems['token-parameter-missing'], { note: 'redirect_uri' });
        const stored = exchange.found;
        if (stored?.content.brokerId !== broker.id) throw new Refusal(problems['code-unknown']);
        const { content: grant, redeemed, expiresAt } = stored;
        adopt(grant);
        if (redeemed) await refuseSpentCode(code);
        if (expiresAt <= clock()) throw new Refusal(problems['code-expired']);
        if (stored.userChanged || isRevoked(grant, broker)) throw new Refusal(problems['code-revoked']);
        const { redirectUri, codeChallenge } = grant;
        return {
          ...tokenPayload(grant, code, expiresAt),
          // Without the scope openid the library makes no ID token. Ours is added to its response.
          scope: undefined,
          redirectUri,
          codeChallenge,
          codeChallengeMethod: codeChallenge && 'S256',
        };
      },
      // Saving the access token, which comes next, spends the code in one statement.
      consume: (code) => Promise.resolve(void (exchangeOf(request()).code = code)),
    },

    Grant: {
      find(id) {
        const grant = required(exchangeOf(request()).grant);
        return Promise.resolve({
          ...tokenPayload(grant, id, later(new Date(grant.endsAt), SECOND)),
          openid: { scope: grant.scope },
        });
      },
    },

    AccessToken: {
      async upsert(value, _payload, seconds) {
        const exchange = exchangeOf(request());
        const { code, grant, broker } = exchange;
        exchange.idToken = await makeIdToken(parts, required(grant), required(broker), value);
        const token = { value, expiresAt: later(clock(), required(seconds) * SECOND) };
        if (!(await redeem(db, required(code), token, audit.record(required(grant).deliveredEvent))))
          await refuseSpentCode(required(code));
      },
      async find(value) {
        const stored = await findByAccessToken(db, value);
        if (!stored || stored.expiresAt <= clock()) return undefined;
        adopt(stored.content);
        const broker = await findOidcBroker(directory, stored.content.brokerId, clock()).catch(() => undefined);
        if (!broker || isRevoked(stored.content, broker)) return undefined;
        exchangeOf(request()).broker = broker;
        return tokenPayload(stored.content, value, stored.expiresAt);
      },
    },
  };

  return (model) => {
    // Sessions, interactions and refresh tokens do not exist here, so a call for one fails closed.
    const refuse = (): Promise<never> => Promise.reject(new Error(`oidc-provider's ${model} is not stored.`));
    return {
      find: refuse,
      findByUid: refuse,
      findByUserCode: refuse,
      upsert: refuse,
      consume: refuse,
      destroy: refuse,
      revokeByGrantId: refuse,
      ...models[model],
    };
  };
}
