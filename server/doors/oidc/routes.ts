import type { FrontDoor } from '../../login/identification.js';
import type { Refusal } from '../../platform/errors.js';
import { cameByMutualTls } from '../../platform/http/client-certificate.js';
import type { Context, Middleware, Router } from '../../platform/http/context.js';
import { refuseMethod } from '../../platform/http/mount.js';
import { catchRefusals } from '../../platform/http/refusals.js';
import type { Logger } from '../../platform/logger.js';
import { OIDC_PATHS } from './paths.js';
import { authorizationEndpoint, type AuthorizationParts } from './authorization.js';
import { createBackChannel, type BackChannelParts } from './back-channel.js';
import { tokenChallenge, userinfoChallenge, type Challenge } from './challenges.js';
import type { OidcReply } from './door.js';
import { logoutEndpoint, type LogoutParts } from './logout.js';
import { providerMetadata, withAliasesInPlace, withDefinedClaims } from './metadata.js';
import { withoutAlgorithms } from './statement.js';
import { oauthError } from './oauth-error.js';

type Parts = AuthorizationParts & BackChannelParts & LogoutParts & { log: Logger };

function publish(ctx: Context, document: object): void {
  ctx.set({ 'Cache-Control': 'public, max-age=60', 'Access-Control-Allow-Origin': '*' });
  ctx.body = document;
}

export function addOidcRoutes(router: Router, parts: Parts, door: FrontDoor<OidcReply>): void {
  const { config, keyRing, log } = parts;
  const metadata = providerMetadata(config);
  const authorize = authorizationEndpoint(parts, door);
  const logout = logoutEndpoint(parts);
  const { token, userinfo, introspection } = createBackChannel(parts);

  const refuseAsJson = (challengeFor: Challenge): Middleware =>
    catchRefusals(log, (ctx: Context, refusal: Refusal) => {
      const body = oauthError(config, refusal, ctx.state.traceId);
      if (body.error === 'invalid_client') ctx.status = 401;
      const challenge = challengeFor(ctx, body, config.issuer);
      if (challenge) ctx.set('WWW-Authenticate', challenge);
      else ctx.remove('WWW-Authenticate');
      ctx.type = 'json';
      ctx.body = body;
    });
  const [tokenErrors, userinfoErrors] = [refuseAsJson(tokenChallenge), refuseAsJson(userinfoChallenge)];

  router.get(OIDC_PATHS.discovery, (ctx) => {
    const ofPort = cameByMutualTls(ctx) ? withAliasesInPlace(metadata) : metadata;
    const usable = withoutAlgorithms(ofPort, keyRing.current().lackedAlgorithms);
    publish(ctx, withDefinedClaims(usable, parts.definitions()));
  });
  router.get(OIDC_PATHS.jwks, (ctx) => publish(ctx, { keys: keyRing.current().published }));
  router.get(OIDC_PATHS.authorization, authorize).post(OIDC_PATHS.authorization, authorize);
  router.get(OIDC_PATHS.logout, logout).post(OIDC_PATHS.logout, logout);
  router.post(OIDC_PATHS.token, tokenErrors, token).post(OIDC_PATHS.introspection, tokenErrors, introspection);
  router.get([OIDC_PATHS.token, OIDC_PATHS.introspection], tokenErrors, (ctx) => refuseMethod(ctx, ['POST']));
  router.get(OIDC_PATHS.userinfo, userinfoErrors, userinfo).post(OIDC_PATHS.userinfo, userinfoErrors, userinfo);
}
