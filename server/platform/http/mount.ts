import type { Config } from '../config.js';
import { Refusal } from '../errors.js';
import { generalProblems } from '../problems.js';
import type { Context, Middleware, Router } from './context.js';

/** The issuer's path, without a final slash. */
export function basePathOf({ baseUrl }: Config): string {
  return new URL(baseUrl).pathname.replace(/\/$/, '');
}

/** Takes the issuer's path off the URL, so that all below sees the paths in `PATHS`. */
export function underIssuerPath(config: Config): Middleware {
  const basePath = basePathOf(config);
  return (ctx, next) => {
    const rest = ctx.url.slice(basePath.length);
    const isUnder = ctx.url.startsWith(basePath) && /^(\/|\?|$)/.test(rest);
    // Koa parses a URL with these characters in a legacy way that can throw. No browser sends them.
    if (!isUnder || /[\s#]/.test(rest)) throw new Refusal(generalProblems['not-found']);
    if (basePath) ctx.url = rest.startsWith('/') ? rest : `/${rest}`;
    return next();
  };
}

export function refuseMethod(ctx: Context, allowed: string[]): never {
  ctx.set('Allow', allowed.join(', '));
  throw new Refusal(generalProblems['method-not-allowed']);
}

/** Comes after the router's own middleware. */
export function refuseUnrouted(router: Router, notFound = generalProblems['not-found']): Middleware {
  return (ctx) => {
    const allowed = new Set(router.match(ctx.path, ctx.method).path.flatMap((route) => route.methods));
    if (allowed.size === 0) throw new Refusal(notFound);
    refuseMethod(ctx, [...allowed]);
  };
}
