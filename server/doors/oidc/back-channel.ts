import { errors, type KoaContextWithOIDC, type Provider } from 'oidc-provider';
import type { Definition, Definitions } from '../../attributes/definition.js';
import type { KeySet } from '../../keys/key.js';
import { Refusal } from '../../platform/errors.js';
import type { Events } from '../../platform/events.js';
import type { Context } from '../../platform/http/context.js';
import { checkFormHeaders } from '../../platform/http/form.js';
import { basePathOf } from '../../platform/http/mount.js';
import { generalProblems } from '../../platform/problems.js';
import { exchangeOf, required, type AdapterParts } from './adapter.js';
import { addressedBaseUrl, explainAssertion, type TokenForm } from './assertion.js';
import { hasBearerHeader } from './challenges.js';
import { tokenProblems as problems } from './token-problems.js';
import { createProvider } from './provider.js';

export type BackChannelParts = AdapterParts & { events: Events; definitions: Definitions };

type Endpoint = (ctx: Context) => Promise<void>;

function formOf(ctx: Context): TokenForm | undefined {
  return (ctx as unknown as KoaContextWithOIDC).oidc.body;
}

/** The headers have passed, so a body of a stated length has an unknown charset, and any other grew too long. */
function unreadableBody(ctx: Context): Refusal {
  return new Refusal(generalProblems[ctx.request.length ? 'body-not-form' : 'body-too-large']);
}

/** Names the cause of a token request that oidc-provider refused after the client's authentication. */
function explainGrant(ctx: Context, form: TokenForm, error: errors.OIDCProviderError): Refusal {
  const missing = ['grant_type', 'code'].find((name) => !form[name]);
  if (error instanceof errors.InvalidClientAuth) return new Refusal(problems['assertion-malformed']);
  if (form.grant_type && form.grant_type !== 'authorization_code')
    return new Refusal(problems['grant-type'], { expected: 'authorization_code', received: form.grant_type });
  if (missing) return new Refusal(problems['token-parameter-missing'], { note: missing });
  const { grant } = exchangeOf(ctx);
  if (!grant) return new Refusal(problems['token-request-invalid'], { received: error.error_description });
  if (form.redirect_uri !== grant.redirectUri)
    return new Refusal(problems['code-redirect-uri'], { expected: grant.redirectUri, received: form.redirect_uri });
  return new Refusal(problems[grant.codeChallenge || form.code_verifier ? 'code-verifier' : 'code-expired']);
}

/** Names the cause of a userinfo request that oidc-provider refused, by the classes of RFC 6750 3.1. */
function explainUserinfo(ctx: Context, error: errors.OIDCProviderError): Refusal {
  if (error instanceof errors.InsufficientScope) return new Refusal(problems['access-token-scope']);
  // Credentials of another scheme are no token at all.
  const hasToken = hasBearerHeader(ctx) || Boolean(formOf(ctx)?.access_token);
  const isMalformed = hasToken && error instanceof errors.InvalidRequest;
  return new Refusal(problems[isMalformed ? 'access-token-malformed' : 'access-token-invalid']);
}

function explainIntrospection(form: TokenForm, error: errors.OIDCProviderError): Refusal {
  if (error instanceof errors.InvalidClientAuth) return new Refusal(problems['assertion-malformed']);
  if (!form.token) return new Refusal(problems['introspection-token-missing']);
  return new Refusal(problems['token-request-invalid'], { received: error.error_description });
}

/** The endpoints that a broker's server calls. oidc-provider decides and answers; for a refusal, this finds the exact cause. */
export function createBackChannel(parts: BackChannelParts): Record<'token' | 'userinfo' | 'introspection', Endpoint> {
  const { config, keyRing, events } = parts;
  const mountPath = basePathOf(config);
  let built: { keys: KeySet; definitions: readonly Definition[]; provider: Provider } | undefined;

  function currentProvider(): Provider {
    const keys = keyRing.current();
    const definitions = parts.definitions();
    if (built?.keys !== keys || built.definitions !== definitions) {
      const claims = definitions.map(({ uri }) => uri);
      built = { keys, definitions, provider: createProvider(parts, keys, claims) };
    }
    return built.provider;
  }

  /** Returns the library's own refusal, if it made one. Ours and unexpected errors are thrown. */
  async function delegate(ctx: Context): Promise<errors.OIDCProviderError | undefined> {
    if (ctx.get('origin')) throw new Refusal(problems['origin-header']);
    // The library derives its accepted audiences from these two, so they come from the configuration and not from headers.
    ctx.mountPath = mountPath;
    Object.defineProperty(ctx.request, 'href', {
      get: () => addressedBaseUrl(config, ctx, exchangeOf(ctx).assertion) + ctx.path,
    });
    const stack = currentProvider().middleware;
    const run = async (index: number): Promise<unknown> => await stack[index]?.(ctx, () => run(index + 1));
    await run(0).catch((error: unknown) => (exchangeOf(ctx).error = error));
    const { error } = exchangeOf(ctx);
    if (error === undefined || error instanceof errors.OIDCProviderError) return error;
    throw error as Error;
  }

  function addIdToken(ctx: Context): void {
    const { grant, idToken } = exchangeOf(ctx);
    Object.assign(ctx.body as object, { scope: required(grant).scope, id_token: required(idToken) });
  }

  currentProvider();
  return {
    async token(ctx) {
      ctx.set('Pragma', 'no-cache');
      checkFormHeaders(ctx);
      const refused = await delegate(ctx);
      if (!refused) {
        addIdToken(ctx);
        return void events.emit('identification', { outcome: 'delivered', protocol: 'oidc' });
      }
      const form = formOf(ctx);
      if (!form) throw unreadableBody(ctx);
      await explainAssertion(parts, ctx, form);
      throw explainGrant(ctx, form, refused);
    },

    async introspection(ctx) {
      checkFormHeaders(ctx);
      const refused = await delegate(ctx);
      if (!refused) return;
      // The library refuses a JWT, once it knows the broker. RFC 7662 2.2 has one answer for all that is no token of ours.
      if (refused instanceof errors.UnsupportedTokenType) {
        Object.assign(ctx, { status: 200, body: { active: false } });
        return;
      }
      const form = formOf(ctx);
      if (!form) throw unreadableBody(ctx);
      await explainAssertion(parts, ctx, form);
      throw explainIntrospection(form, refused);
    },

    async userinfo(ctx) {
      const hasBody = ctx.request.length > 0 || ctx.get('transfer-encoding') !== '';
      if (hasBody) checkFormHeaders(ctx);
      if (ctx.query.access_token && hasBearerHeader(ctx)) throw new Refusal(problems['access-token-malformed']);
      const refused = await delegate(ctx);
      if (!refused) return;
      throw hasBody && !formOf(ctx) ? unreadableBody(ctx) : explainUserinfo(ctx, refused);
    },
  };
}
