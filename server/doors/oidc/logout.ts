// RP-Initiated Logout 1.0. oidc-provider's own asks the person to confirm the end of a session, and we have none.
import { decodeJwt, type JWTPayload } from 'jose';
import type { Keys } from '../../keys/keys.js';
import { chooseLanguage } from '../../login/language.js';
import { sendLogoutPage, type Logout } from '../../login/logout-page.js';
import { redirect, type Pages } from '../../login/pages.js';
import { Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import { readForm, single } from '../../platform/http/form.js';
import { refuseMethod } from '../../platform/http/mount.js';
import type { Platform } from '../../platform/platform.js';
import { findOidcBroker } from './broker-jwt.js';
import { revokeByIdToken } from './grants.js';
import { isSignedBy, openHint } from './id-token-hint.js';
import { logoutProblems as problems } from './logout-problems.js';
import type { TrustParts } from './request-trust.js';
import { text } from './request-values.js';
import { responseUrl } from './response-url.js';

export type LogoutParts = TrustParts & Pick<Platform, 'config' | 'db'> & { keys: Keys; pages: Pages };

interface Hint {
  brokerId: string;
  sub: string;
  accessTokenHash: string;
}

/** A service's session can outlast the key of its ID token. A key that is gone was never in doubt; a revoked one is. */
async function isOurs({ keyRing, keys }: LogoutParts, jws: string): Promise<boolean> {
  if (await isSignedBy(keyRing.current().published, jws)) return true;
  const stored = (await keys.read()).keys.filter(({ purpose, state }) => purpose === 'signing' && state !== 'revoked');
  const publicKeys = stored.map(({ publicJwk }) => publicJwk);
  return isSignedBy(publicKeys, jws);
}

function claimsOf(jws: string): JWTPayload {
  try {
    return decodeJwt(jws);
  } catch {
    return {};
  }
}

async function readHint(parts: LogoutParts, hint: string): Promise<Hint> {
  const jws = await openHint(parts, hint);
  // Userinfo is signed with the same keys, but has no at_hash.
  const { iss, aud, sub, at_hash: hash } = claimsOf(jws);
  const isIdToken = iss === parts.config.issuer && typeof aud === 'string' && sub && typeof hash === 'string';
  if (!isIdToken || !(await isOurs(parts, jws))) throw new Refusal(problems['logout-hint-invalid']);
  return { brokerId: aud, sub, accessTokenHash: hash };
}

/** Returns the address to go to, or what the page is to say. A request that is refused ends nothing. */
async function logOut(parts: LogoutParts, ctx: Context, query: URLSearchParams): Promise<URL | Logout['outcome']> {
  const [sent, uri, clientId] = ['id_token_hint', 'post_logout_redirect_uri', 'client_id'].map((name) =>
    single(query, name),
  );
  const state = text({ state: single(query, 'state') }, 'state');
  if (!sent && uri) throw new Refusal(problems['logout-hint-missing']);
  if (!sent) return 'no-session';

  const hint = await readHint(parts, sent);
  ctx.state.brokerId = hint.brokerId;
  if (clientId && clientId !== hint.brokerId) {
    throw new Refusal(problems['logout-client-other'], { expected: hint.brokerId, received: clientId });
  }
  const { postLogoutRedirectUris: registered = [] } = await findOidcBroker(
    parts.directory,
    hint.brokerId,
    parts.clock(),
  );
  if (uri && !registered.includes(uri)) {
    throw new Refusal(problems['logout-uri-unregistered'], { expected: registered, received: uri });
  }

  await revokeByIdToken(parts.db, hint);
  if (!uri) return 'ended';
  return new URL(state ? responseUrl(uri, { state }) : uri);
}

export function logoutEndpoint(parts: LogoutParts): (ctx: Context) => Promise<void> {
  return async (ctx) => {
    // A link checker's HEAD must end nothing.
    if (ctx.method === 'HEAD') refuseMethod(ctx, ['GET', 'POST']);
    try {
      const query = ctx.method === 'POST' ? await readForm(ctx) : new URLSearchParams(ctx.querystring);
      ctx.state.locales = query.get('ui_locales') ?? undefined;
      const result = await logOut(parts, ctx, query);
      if (result instanceof URL) return redirect(ctx, result.href);
      sendLogoutPage(parts, ctx, { outcome: result, language: chooseLanguage(ctx.state.locales) });
    } catch (refusal) {
      if (!(refusal instanceof Refusal)) throw refusal;
      sendLogoutPage(parts, ctx, { outcome: 'refused', refusal, language: chooseLanguage(ctx.state.locales) });
    }
  };
}
