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

/** Failures are counted in Postgres. Blocked addresses are followed in memory, so checking one costs no query. */
export async function openFailureLimit({
  config,
  db,
  clock,
  changes,
}: Pick<Platform, 'config' | 'db' | 'clock' | 'changes'>): Promise<FailureLimit> {
  const limit = config.failedLoginLimit;
  if (limit === 0) return { guard: async (_ctx, attempt) => void (await attempt()) };

  const senderOf = senderResolver(config.trustedProxies);
  let blockedUntil = new Map<string, number>();
  await changes.follow('blocked_addresses', async () => {
    const rows = await db.query<{ address: string; until: Date }>(
      sql`SELECT address, expires_at AS until FROM blocked_addresses`,
    );
    blockedUntil = new Map(rows.map(({ address, until }) => [address, until.getTime()]));
  });

  async function countFailure(address: string, now: Date): Promise<void> {
    const [count] = await db.query<{ failures: number; until: Date }>(sql`
      INSERT INTO login_failures AS seen VALUES (${address}, 1, ${later(now, WINDOW_MS)})
      ON CONFLICT (address) DO UPDATE SET
        failures = CASE WHEN seen.expires_at > ${now} THEN seen.failures + 1 ELSE 1 END,
        expires_at = CASE WHEN seen.expires_at > ${now} THEN seen.expires_at ELSE excluded.expires_at END
      RETURNING failures, expires_at AS until`);
    if (!count || count.failures < limit) return;
    await db.query(sql`
      INSERT INTO blocked_addresses VALUES (${address}, ${count.until})
      ON CONFLICT (address) DO UPDATE SET expires_at = excluded.expires_at`);
    await changes.catchUp();
  }

  return {
    async guard(ctx, attempt) {
      const address = senderOf(ctx.socket.remoteAddress ?? '', ctx.get('x-forwarded-for'));
      const seconds = Math.ceil(((blockedUntil.get(address) ?? 0) - clock().getTime()) / SECOND);
      if (seconds > 0) {
        ctx.set('Retry-After', String(seconds));
        throw new Refusal(pageProblems['too-many-failures']);
      }
      if (!(await attempt())) await countFailure(address, clock());
    },
  };
}
