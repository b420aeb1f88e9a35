import type { Config } from '../platform/config.js';
import type { Context } from '../platform/http/context.js';

export interface CookieJar {
  set(ctx: Context, name: string, value: string, path: string): void;
  /** Every value under the name: another site of the domain can add its own. */
  read(ctx: Context, name: string): string[];
}

export function cookieJar({ issuer }: Config, maxAgeSeconds: number): CookieJar {
  const isHttps = issuer.startsWith('https:');
  const namePrefix = `${isHttps ? '__Secure-' : ''}ftn-`;
  const flags = `Max-Age=${maxAgeSeconds}; HttpOnly; SameSite=Lax${isHttps ? '; Secure' : ''}`;
  return {
    set: (ctx, name, value, path) => ctx.append('Set-Cookie', `${namePrefix}${name}=${value}; Path=${path}; ${flags}`),
    read(ctx, name) {
      // Not `ctx.cookies`, which keeps a pattern for every name it has ever been asked for.
      const prefix = `${namePrefix}${name}=`;
      return ctx
        .get('cookie')
        .split(/;\s*/)
        .filter((cookie) => cookie.startsWith(prefix))
        .map((cookie) => cookie.slice(prefix.length));
    },
  };
}
