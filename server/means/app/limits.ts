import { later, MINUTE } from '../../platform/clock.js';
import { sql } from '../../platform/database.js';
import { senderResolver } from '../../platform/http/client-address.js';
import type { Context } from '../../platform/http/context.js';
import type { MeansParts } from '../parts.js';

const WINDOW_MS = 10 * MINUTE;

/** Counts the requests that nobody has approved, so that no phone can be flooded. */
export interface RequestLimits {
  /** Counts a request, unless its user ID or its address has had too many. */
  admit(ctx: Context, userId: string): Promise<boolean>;
  /** An approval clears the user ID's count. Of the address's it takes only its own, or it would buy more. */
  forgive(ctx: Context, userId: string): Promise<void>;
}

export function createLimits({ config, db, clock, audit }: MeansParts): RequestLimits {
  const { userLimit, addressLimit } = config.app;
  const senderOf = senderResolver(config.trustedProxies);
  const addressKey = (ctx: Context): string =>
    `address ${senderOf(ctx.socket.remoteAddress ?? '', ctx.get('x-forwarded-for'))}`;

  /** The bank may take many spellings for one user ID, and they must not each get a count. */
  function userKey(userId: string): string {
    const bare = userId.normalize('NFKD').replace(/[^\p{L}\p{N}]/gu, '');
    return `user ${audit.accountOf(bare.replace(/^0+/, ''))}`;
  }

  async function count(key: string, limit: number): Promise<boolean> {
    if (limit === 0) return true;
    const now = clock();
    const rows = await db.query(sql`
      INSERT INTO app_limits AS seen VALUES (${key}, 1, ${later(now, WINDOW_MS)})
      ON CONFLICT (key) DO UPDATE SET
        requests = CASE WHEN seen.expires_at > ${now} THEN seen.requests + 1 ELSE 1 END,
        expires_at = CASE WHEN seen.expires_at > ${now} THEN seen.expires_at ELSE excluded.expires_at END
      WHERE seen.requests < ${limit} OR seen.expires_at <= ${now}
      RETURNING 1`);
    return rows.length > 0;
  }

  async function uncount(key: string): Promise<void> {
    await db.query(sql`UPDATE app_limits SET requests = requests - 1 WHERE key = ${key} AND requests > 0`);
  }

  return {
    async admit(ctx, userId) {
      if (!(await count(addressKey(ctx), addressLimit))) return false;
      if (await count(userKey(userId), userLimit)) return true;
      await uncount(addressKey(ctx));
      return false;
    },
    async forgive(ctx, userId) {
      await db.query(sql`DELETE FROM app_limits WHERE key = ${userKey(userId)}`);
      await uncount(addressKey(ctx));
    },
  };
}
