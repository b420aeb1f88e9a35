import { decrypt, encrypt } from '../../platform/cipher.js';
import { later, MINUTE, SECOND } from '../../platform/clock.js';
import type { Context } from '../../platform/http/context.js';
import { basePathOf } from '../../platform/http/mount.js';
import { PATHS } from '../../platform/paths.js';
import type { Platform } from '../../platform/platform.js';
import { randomToken } from '../../platform/random.js';
import type { Invited } from '../../users/invitations.js';
import { Browser } from '../browser-binding.js';
import { cookieJar } from '../cookies.js';

/** Long enough to install an authenticator app. */
export const SESSION_MINUTES = 30;

export interface Session {
  browser: Browser;
  endsAt: Date;
}

/** A browser that has given an invitation's code. A sealed cookie on the link's own path is all that it has. */
export interface Sessions {
  begin(ctx: Context, invited: Invited): Promise<void>;
  find(ctx: Context, invited: Invited): Promise<Session | undefined>;
  /** Chromium keeps a page for Back, with the secrets on it, until one of its cookies changes. */
  evictCachedPages(ctx: Context, invited: Invited): void;
}

export function createSessions({ config, clock, sealer }: Pick<Platform, 'config' | 'clock' | 'sealer'>): Sessions {
  const lifetimeMs = SESSION_MINUTES * MINUTE;
  const cookies = cookieJar(config, lifetimeMs / SECOND);
  const pathOf = ({ token }: Invited): string => `${basePathOf(config)}${PATHS.activation}/${token}`;
  const readKey = (): Promise<Buffer> => sealer.secret('activation-cookie');

  function open(key: Buffer, cookie: string, { token }: Invited): Session | undefined {
    try {
      const text = decrypt(key, Buffer.from(cookie, 'base64url'), token).toString();
      const [secret, endsAt] = JSON.parse(text) as [string, string];
      return { browser: new Browser(secret), endsAt: new Date(endsAt) };
    } catch {
      return undefined;
    }
  }

  return {
    async begin(ctx, invited) {
      const content = Buffer.from(JSON.stringify([randomToken(), later(clock(), lifetimeMs)]));
      const sealed = encrypt(await readKey(), content, invited.token).toString('base64url');
      cookies.set(ctx, 'activation', sealed, pathOf(invited));
    },
    async find(ctx, invited) {
      const given = cookies.read(ctx, 'activation');
      if (given.length === 0) return undefined;
      const key = await readKey();
      return given.map((cookie) => open(key, cookie, invited)).find((session) => session && session.endsAt > clock());
    },
    evictCachedPages: (ctx, invited) => cookies.set(ctx, 'step', randomToken(), pathOf(invited)),
  };
}
