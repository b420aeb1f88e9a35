import { Provider, type Adapter, type AdapterPayload, type KoaContextWithOIDC } from 'oidc-provider';
import type { Recorder } from '../../audit/recorder.js';
import type { OidcBroker } from './broker/broker.js';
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
import { checkTokenHolder, isBoundToUnpinned } from './certificate-binding.js';
import { clientKeys, clientMetadata } from './client-metadata.js';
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

/** What one back-channel request has found so far. */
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
        if (ctx.oidc.route !== 'userinfo') {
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
          redirectUri,
          codeChallenge,
          codeChallengeMethod: codeChallenge && 'S256',
          ...tokenPayload(grant, code, expiresAt),
          // Without the scope openid the library makes no ID token. Ours is added to its response.
          scope: undefined,
        };
      },
      // Saving the access token, which comes next, spends the code in one statement.
      consume: (code) => Promise.resolve(void (exchangeOf(request()).code = code)),
    },

    Grant: {
      find(id) {
        const grant = required(exchangeOf(request()).grant);
        return Promise.resolve({
          openid: { scope: grant.scope },
          ...tokenPayload(grant, id, later(new Date(grant.endsAt), SECOND)),
        });
      },
    },

    AccessToken: {
      async upsert(value, payload, seconds) {
        const exchange = exchangeOf(request());
        const { code, grant, broker } = exchange;
        exchange.idToken = await makeIdToken(parts, required(grant), required(broker), value);
        const accessToken = { issuedAt: clock().getTime(), thumbprint: payload['x5t#S256'] };
        const expiresAt = later(clock(), required(seconds) * SECOND);
        const token = { value, expiresAt, grant: Object.assign({}, required(grant), { accessToken }) };
        if (!(await redeem(db, required(code), token, audit.record(required(grant).deliveredEvent))))
          await refuseSpentCode(required(code));
      },
      async find(value) {
        const stored = await findByAccessToken(db, value);
        if (!stored || stored.expiresAt <= clock()) return undefined;
        const { content: grant, expiresAt } = stored;
        const isIntrospection = request().oidc.route === 'introspection';
        // Not even the trace ID of another broker's identification is told.
        if (isIntrospection && exchangeOf(request()).broker?.id !== grant.brokerId) return undefined;
        adopt(grant);
        const { issuedAt, thumbprint } = grant.accessToken ?? { issuedAt: grant.issuedAt };
        const broker = await findOidcBroker(directory, grant.brokerId, clock()).catch(() => undefined);
        if (!broker || isRevoked(grant, broker) || isBoundToUnpinned(broker, thumbprint)) return undefined;
        if (!isIntrospection) checkTokenHolder(request(), broker, clock(), thumbprint);
        exchangeOf(request()).broker = broker;
        return { ...tokenPayload(grant, value, expiresAt), iat: Math.floor(issuedAt / SECOND), 'x5t#S256': thumbprint };
      },
    },

    // Introspection looks for one beside the access token.
    RefreshToken: { find: () => Promise.resolve(undefined) },
  };

  return (model) => {
    // Sessions and interactions do not exist here, so a call for one fails closed.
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
