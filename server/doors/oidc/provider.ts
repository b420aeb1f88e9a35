import { Provider, type Configuration, type KoaContextWithOIDC } from 'oidc-provider';
import { SCOPES } from '../../ftn/attributes.js';
import { offeredLevels } from '../../ftn/levels.js';
import {
  CLOCK_TOLERANCE_MS,
  CONTENT_ENCRYPTION_ALGORITHMS,
  KEY_ENCRYPTION_ALGORITHMS,
  SIGNING_ALGORITHMS,
} from '../../ftn/profile.js';
import type { KeySet } from '../../keys/key.js';
import { SECOND } from '../../platform/clock.js';
import { clientCertificateOf } from '../../platform/http/client-certificate.js';
import { OIDC_PATHS } from './paths.js';
import { createAdapters, exchangeOf, required, type AdapterParts } from './adapter.js';
import { checkAssertionClaims } from './assertion.js';
import { checkClientCertificate } from './certificate-binding.js';
import { PERSON_CLAIMS } from './metadata.js';
import { providerKeys, type ProviderKey } from './provider-keys.js';

const ACCESS_TOKEN_SECONDS = 180;

const off = { enabled: false };
const on = { enabled: true };

function configuration(parts: AdapterParts, keys: ProviderKey[], definedClaims: string[]): Configuration {
  const secondsLeft = (ctx: KoaContextWithOIDC): number =>
    Math.floor((required(exchangeOf(ctx).grant).endsAt - parts.clock().getTime()) / SECOND);

  return {
    adapter: createAdapters(parts),
    jwks: { keys },
    routes: { token: OIDC_PATHS.token, userinfo: OIDC_PATHS.userinfo, introspection: OIDC_PATHS.introspection },
    responseTypes: ['code'],
    clientAuthMethods: ['private_key_jwt'],
    clockTolerance: CLOCK_TOLERANCE_MS / SECOND,
    acrValues: offeredLevels(parts.config.mode),
    scopes: ['openid', ...Object.keys(SCOPES)],
    // A grant holds only what the person approved, so the library has nothing left to filter by scope.
    claims: { openid: ['sub', ...PERSON_CLAIMS, ...definedClaims] },
    features: {
      encryption: on,
      externalSigningSupport: { enabled: true, ack: 'experimental-01' },
      introspection: { enabled: true, allowedPolicy: (_ctx, client, token) => token.clientId === client.clientId },
      jwtUserinfo: on,
      mTLS: { enabled: true, certificateBoundAccessTokens: true, getCertificate: clientCertificateOf },
      devInteractions: off,
      dPoP: off,
      pushedAuthorizationRequests: off,
      resourceIndicators: off,
      rpInitiatedLogout: off,
    },
    enabledJWA: {
      clientAuthSigningAlgValues: SIGNING_ALGORITHMS,
      idTokenSigningAlgValues: SIGNING_ALGORITHMS,
      idTokenEncryptionAlgValues: KEY_ENCRYPTION_ALGORITHMS,
      idTokenEncryptionEncValues: CONTENT_ENCRYPTION_ALGORITHMS,
      userinfoSigningAlgValues: SIGNING_ALGORITHMS,
      userinfoEncryptionAlgValues: KEY_ENCRYPTION_ALGORITHMS,
      userinfoEncryptionEncValues: CONTENT_ENCRYPTION_ALGORITHMS,
    },
    ttl: {
      AccessToken: (ctx) => Math.max(1, Math.min(ACCESS_TOKEN_SECONDS, secondsLeft(ctx))),
    },
    acceptQueryParamAccessTokens: false,
    clientBasedCORS: () => false,
    issueRefreshToken: () => false,
    // Errors are caught by their events below, and answered in our own words.
    renderError: () => undefined,
    assertJwtClientAuthClaimsAndHeader: (ctx) => {
      const { assertion, broker } = exchangeOf(ctx);
      checkAssertionClaims(parts, ctx, required(assertion), required(broker));
      checkClientCertificate(ctx, required(broker), parts.clock());
    },
    findAccount: (ctx, sub) => ({
      accountId: sub,
      claims: () => ({ ...required(exchangeOf(ctx).grant).claims, sub }),
    }),
  };
}

/** A Provider's keys and claims are fixed, so a change of either needs a new one. */
export function createProvider(parts: AdapterParts, keys: KeySet, definedClaims: string[]): Provider {
  const signingKeys = providerKeys(keys);
  const provider = new Provider(parts.config.issuer, configuration(parts, signingKeys, definedClaims));
  for (const key of signingKeys) key.reveal();
  const keep = (ctx: KoaContextWithOIDC, error: unknown): void => void (exchangeOf(ctx).error = error);
  return provider
    .on('grant.error', keep)
    .on('userinfo.error', keep)
    .on('introspection.error', keep)
    .on('server_error', keep);
}
