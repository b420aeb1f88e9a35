import { createRemoteJWKSet, customFetch as joseFetch, type JWTVerifyGetKey } from 'jose';
import * as client from 'openid-client';
import { SCOPES } from '../../ftn/attributes.js';
import { ASSERTION_TYPE } from '../../ftn/profile.js';
import { MINUTE } from '../../platform/clock.js';
import type { Config } from '../../platform/config.js';
import { codeOf, messageOf } from '../../platform/errors.js';
import type { BankLink } from '../parts.js';

/** What the bank's metadata tells us. */
export interface Connection {
  configuration: client.Configuration;
  keys: JWTVerifyGetKey;
  scope: string;
}

/** Makes a client assertion. */
export type Asserter = (audience: string, algorithm: 'RS256' | 'PS256') => Promise<string>;

const KEYS_MAX_AGE_MS = 5 * MINUTE;

/** For the log. A library's error object can hold the token, and the bank's description the user ID. */
export function causeOf(error: unknown): string {
  if (error instanceof client.ResponseBodyError) return `the bank answered ${error.error.slice(0, 60)}`;
  const inner = error instanceof Error ? error.cause : undefined;
  if (inner instanceof Response) return `${messageOf(error)} (HTTP ${inner.status})`;
  // A parser's message quotes its input.
  const isTelling = inner instanceof Error && !(inner instanceof SyntaxError);
  return isTelling ? `${messageOf(error)}: ${inner.message || codeOf(inner)}` : messageOf(error);
}

function algorithmFor(metadata: client.ServerMetadata): 'RS256' | 'PS256' {
  const supported = metadata.token_endpoint_auth_signing_alg_values_supported;
  return supported?.includes('PS256') && !supported.includes('RS256') ? 'PS256' : 'RS256';
}

/** Some providers refuse a scope that they do not know. */
function scopeFor(metadata: client.ServerMetadata, { app }: Config): string {
  const wanted = [...Object.keys(SCOPES), ...(app.claims.length > 0 ? ['profile'] : [])];
  const scopes = app.scopes ?? wanted.filter((scope) => metadata.scopes_supported?.includes(scope));
  return [...new Set(['openid', ...scopes])].join(' ');
}

/** Throws when the provider cannot be reached, or does not offer what we need. */
export async function discover(config: Config, link: BankLink, assert: Asserter): Promise<Connection> {
  // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the library awaits it, as it does its own PrivateKeyJwt
  const authenticate: client.ClientAuth = async (metadata, _client, body) => {
    body.set('client_id', link.clientId);
    body.set('client_assertion_type', ASSERTION_TYPE);
    body.set('client_assertion', await assert(metadata.issuer, algorithmFor(metadata)));
  };
  const isHttpAllowed = config.mode === 'test';
  const configuration = await client.discovery(new URL(link.issuer), link.clientId, {}, authenticate, {
    execute: isHttpAllowed ? [client.allowInsecureRequests] : [],
    [client.customFetch]: (url, { method, headers, body }) =>
      link.fetch(url, { method, headers, form: body instanceof URLSearchParams ? body : undefined }),
  });

  const metadata = configuration.serverMetadata();
  const { jwks_uri: jwksUri = '', backchannel_token_delivery_modes_supported: modes = ['poll'] } = metadata;
  if (!metadata.backchannel_authentication_endpoint || !modes.includes('poll')) {
    throw new Error('its metadata does not offer CIBA in poll mode');
  }
  if (!(isHttpAllowed ? /^https?:\/\// : /^https:\/\//).test(jwksUri)) {
    throw new Error('its metadata has no https jwks_uri');
  }
  const keys = createRemoteJWKSet(new URL(jwksUri), {
    cacheMaxAge: KEYS_MAX_AGE_MS,
    // Tokens come from the bank alone, so an unknown kid means that it has rotated its keys.
    cooldownDuration: 0,
    [joseFetch]: (url, { method, headers }) => link.fetch(url, { method, headers: Object.fromEntries(headers) }),
  });
  return { configuration, keys, scope: scopeFor(metadata, config) };
}
