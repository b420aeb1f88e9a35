import type { Context } from '../../platform/http/context.js';
import type { OAuthError } from './oauth-error.js';

/** The `WWW-Authenticate` header of a refusal, if it needs one. */
export type Challenge = (ctx: Context, error: OAuthError, realm: string) => string | undefined;

const BEARER_ERRORS = ['invalid_request', 'invalid_token', 'insufficient_scope'];

function challenge(scheme: string, attributes: Record<string, string>): string {
  const pairs = Object.entries(attributes).map(([name, value]) => `${name}="${value}"`);
  return `${scheme} ${pairs.join(', ')}`;
}

export function hasBearerHeader(ctx: Context): boolean {
  return /^bearer( |$)/i.test(ctx.get('authorization'));
}

/** RFC 6749 5.2: a client that tried the Authorization header is answered in the scheme that it used. */
export const tokenChallenge: Challenge = (ctx, error, realm) => {
  const header = ctx.get('authorization');
  if (error.error !== 'invalid_client' || !header) return undefined;
  // A header without a scheme may be a bare secret, which must not be repeated.
  return challenge(/^([\w-]{1,32}) /.exec(header)?.[1] ?? 'Basic', { realm, ...error });
};

/** RFC 6750 3.1: a request that has no token is told of no error. */
export const userinfoChallenge: Challenge = (ctx, error, realm) => {
  if (!BEARER_ERRORS.includes(error.error)) return undefined;
  const form = (ctx as { oidc?: { body?: { access_token?: unknown } } }).oidc?.body;
  const isAnonymous = error.error === 'invalid_token' && !hasBearerHeader(ctx) && !form?.access_token;
  return challenge('Bearer', isAnonymous ? { realm } : { ...error, realm });
};
