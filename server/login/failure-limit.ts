import { later, MINUTE, SECOND } from '../platform/clock.js';
import { sql } from '../platform/database.js';
import { Refusal } from '../platform/errors.js';
import { senderResolver } from '../platform/http/client-address.js';
import type { Context } from '../platform/http/context.js';
import type { Platform } from '../platform/platform.js';
import { pageProblems } from './problems.js';

const WINDOW_MS = 10 * MINUTE;

/** Limits failed logins per network address, which the lockout of single accounts cannot do. */
export interface FailureLimit {
  /** Runs the attempt unless its sender has failed too often, and counts it when it returns false. */
  guard(ctx: Context, attempt: () => Promise<boolean>): Promise<void>;
}

export function createFailureLimit({ config, db, clock }: Pick<Platform, 'config' | 'db' | 'clock'>): FailureLimit {
  const limit = config.failedLoginLimit;
  const senderOf = senderResolver(config.trustedProxies);

  async function secondsBlocked(address: string, now: Date): Promise<number> {
    const [blocked] = await db.query<{ until: Date }>(sql`
      SELECT expires_at AS until FROM login_failures
      WHERE address = ${address} AND failures >= ${limit} AND expires_at > ${now}`);
    return blocked ? Math.ceil((blocked.until.getTime() - now.getTime()) / SECOND) : 0;
  }

  async function countFailure(address: string, now: Date): Promise<void> {
    await db.query(sql`
      INSERT INTO login_failures AS seen VALUES (${address}, 1, ${later(now, WINDOW_MS)})
      ON CONFLICT (address) DO UPDATE SET
        failures = CASE WHEN seen.expires_at > ${now} THEN seen.failures + 1 ELSE 1 END,
        expires_at = CASE WHEN seen.expires_at > ${now} THEN seen.expires_at ELSE excluded.expires_at END`);
  }

  return {
    async guard(ctx, attempt) {
      if (limit === 0) return void (await attempt());
      const address = senderOf(ctx.socket.remoteAddress ?? '', ctx.get('x-forwarded-for'));
      const seconds = await secondsBlocked(address, clock());
      if (seconds > 0) {
        ctx.set('Retry-After', String(seconds));
        throw new Refusal(pageProblems['too-many-failures']);
      }
      if (!(await attempt())) await countFailure(address, clock());
    },
  };
}
