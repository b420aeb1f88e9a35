import { createHmac, timingSafeEqual } from 'node:crypto';
import { MAX_LIFETIME_MS } from '../ftn/profile.js';
import { decrypt, encrypt } from '../platform/cipher.js';
import { SECOND } from '../platform/clock.js';
import type { Config } from '../platform/config.js';
import type { Context } from '../platform/http/context.js';
import { basePathOf } from '../platform/http/mount.js';
import { PATHS } from '../platform/paths.js';
import { digest, randomToken } from '../platform/random.js';
import { AFTERLIFE_MS, LOGIN_ID, type StoredLogin } from './store.js';

/** The browser that began a login, known by a secret that only its cookie holds. */
export class Browser {
  constructor(private readonly secret: string) {}

  get csrfToken(): string {
    return this.derive('csrf').toString('base64url');
  }

  sent(csrfToken: string | null): boolean {
    return timingSafeEqual(digest(csrfToken ?? ''), digest(this.csrfToken));
  }

  /** For what only this browser may get back: an answer with its code, or a username that may be a stray password. */
  seal(value: unknown): string {
    return encrypt(this.derive('seal'), Buffer.from(JSON.stringify(value)), 'login').toString('base64url');
  }

  open<T>(sealed: string): T {
    return JSON.parse(decrypt(this.derive('seal'), Buffer.from(sealed, 'base64url'), 'login').toString()) as T;
  }

  private derive(use: string): Buffer {
    return createHmac('sha256', this.secret).update(use).digest();
  }
}

export interface BrowserBinding {
  /** Sets the cookie, and returns the digest to store. */
  bind(ctx: Context, loginId: string): Buffer;
  recognise(ctx: Context, login: StoredLogin): Browser | undefined;
  /** Chromium keeps even a `no-store` page for Back, with what was typed on it, until one of its cookies changes. */
  evictCachedPages(ctx: Context, loginId: string): void;
}

/** Each login has its own cookie on its own path, so tabs never meet and no session outlives a login. */
export function browserBinding(config: Config): BrowserBinding {
  const isHttps = config.issuer.startsWith('https:');
  const namePrefix = `${isHttps ? '__Secure-' : ''}ftn-`;
  const nameOf = (loginId: string): string => namePrefix + loginId.slice(0, 8);
  const path = basePathOf(config) + PATHS.login;
  const flags = `Max-Age=${(MAX_LIFETIME_MS + AFTERLIFE_MS) / SECOND}; HttpOnly; SameSite=Lax${isHttps ? '; Secure' : ''}`;

  return {
    bind(ctx, loginId) {
      const secret = randomToken();
      ctx.set('Set-Cookie', `${nameOf(loginId)}=${secret}; Path=${path}/${loginId}; ${flags}`);
      return digest(secret);
    },
    evictCachedPages(ctx, loginId) {
      if (!LOGIN_ID.test(loginId)) return;
      ctx.append('Set-Cookie', `${namePrefix}step=${randomToken()}; Path=${path}/${loginId}; ${flags}`);
    },
    recognise(ctx, login) {
      // Not `ctx.cookies`, which keeps a pattern for every name it has ever been asked for.
      const prefix = `${nameOf(login.id)}=`;
      const secret = ctx
        .get('cookie')
        .split(/;\s*/)
        .filter((cookie) => cookie.startsWith(prefix))
        .map((cookie) => cookie.slice(prefix.length))
        .find((value) => timingSafeEqual(digest(value), login.browserDigest));
      return secret === undefined ? undefined : new Browser(secret);
    },
  };
}
