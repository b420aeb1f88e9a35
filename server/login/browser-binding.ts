import { createHmac, randomUUID, timingSafeEqual } from 'node:crypto';
import { MAX_LIFETIME_MS } from '../ftn/profile.js';
import { decrypt, encrypt } from '../platform/cipher.js';
import { SECOND } from '../platform/clock.js';
import type { Config } from '../platform/config.js';
import type { Context } from '../platform/http/context.js';
import { basePathOf } from '../platform/http/mount.js';
import { PATHS } from '../platform/paths.js';
import { digest, randomToken } from '../platform/random.js';
import { cookieJar } from './cookies.js';
import { AFTERLIFE_MS, LOGIN_ID, type StoredLogin } from './store.js';

/** The browser that began a login or an activation, known by a secret that only its cookie holds. */
export class Browser {
  private sealKey?: Buffer;

  constructor(private readonly secret: string) {}

  get csrfToken(): string {
    return this.derive('csrf').toString('base64url');
  }

  sent(csrfToken: string | null): boolean {
    const [given, own] = [Buffer.from(csrfToken ?? ''), Buffer.from(this.csrfToken)];
    return given.length === own.length && timingSafeEqual(given, own);
  }

  /** For what only this browser may get back: an answer with its code, or a username that may be a stray password. */
  seal(value: unknown): string {
    return encrypt(this.keyForSeals(), Buffer.from(JSON.stringify(value)), 'login').toString('base64url');
  }

  open<T>(sealed: string): T {
    return JSON.parse(decrypt(this.keyForSeals(), Buffer.from(sealed, 'base64url'), 'login').toString()) as T;
  }

  /** 256 bits that stay the same for this browser and use. */
  derive(use: string): Buffer {
    return createHmac('sha256', this.secret).update(use).digest();
  }

  private keyForSeals(): Buffer {
    return (this.sealKey ??= this.derive('seal'));
  }
}

export interface BrowserBinding {
  /** Sets the cookie, and returns the digest to store. */
  bind(ctx: Context, loginId: string): Buffer;
  recognise(ctx: Context, login: StoredLogin): Browser | undefined;
  /** Changes a cookie. Until one does, Chromium keeps even a `no-store` page for Back, with what was typed on it. */
  mark(ctx: Context, loginId: string): void;
  /** What the browser's last request to the login left in that cookie. */
  markOf(ctx: Context): string | undefined;
}

/** Each login has its own cookie on its own path, so tabs never meet and no session outlives a login. */
export function browserBinding(config: Config): BrowserBinding {
  const cookies = cookieJar(config, (MAX_LIFETIME_MS + AFTERLIFE_MS) / SECOND);
  const nameOf = (loginId: string): string => loginId.slice(0, 8);
  const path = basePathOf(config) + PATHS.login;

  return {
    bind(ctx, loginId) {
      const secret = randomToken();
      cookies.set(ctx, nameOf(loginId), secret, `${path}/${loginId}`);
      return digest(secret);
    },
    mark(ctx, loginId) {
      if (!LOGIN_ID.test(loginId)) return;
      ctx.state.mark = randomUUID();
      cookies.set(ctx, 'step', ctx.state.mark, `${path}/${loginId}`);
    },
    markOf: (ctx) => cookies.read(ctx, 'step')[0],
    recognise(ctx, login) {
      const given = cookies.read(ctx, nameOf(login.id));
      const secret = given.find((value) => timingSafeEqual(digest(value), login.browserDigest));
      return secret === undefined ? undefined : new Browser(secret);
    },
  };
}
