import type { Recorder } from '../../audit/recorder.js';
import type { Move } from '../../login/success.js';
import { DAY, MINUTE, SECOND } from '../../platform/clock.js';
import type { Mode } from '../../platform/config.js';
import { sql } from '../../platform/database.js';
import type { Platform } from '../../platform/platform.js';

const FAILURES_PER_LOCK = 5;

/** Each further lock before a complete login lasts twice as long. Testers share accounts, so theirs stay short. */
const LOCK_DURATION: Record<Mode, { firstMs: number; longestMs: number }> = {
  production: { firstMs: 15 * MINUTE, longestMs: DAY },
  test: { firstMs: MINUTE, longestMs: MINUTE },
};

export interface Attempt {
  /** For an unknown username, a made-up ID that is the same each time. */
  userId: string;
  subject: string;
  factor: 'password' | 'code';
  /** Of the row that the factor was compared with: a factor that was replaced meanwhile is not accepted. */
  factorsVersion: number;
  isCorrect: boolean;
  totpStep?: number;
  /** Made if the factor is accepted. Give it for a wrong one too, which must cost the same. */
  move?: Move;
}

export interface Settled {
  accepted: boolean;
  /** Also true of the attempt that locks the account. */
  locked: boolean;
  /** Null unless failures alone keep the account locked. */
  until: Date | null;
  isMoved: boolean;
}

/**
 * Gives the verdict on a factor that has been compared, in one statement for which the user's attempts queue, on
 * all instances. So a correct guess cannot overtake the failures before it, and correct ones never count against
 * anyone. A right code that was used before is refused, but is no guess and so no failure.
 */
export async function settleAttempt(
  { db, clock, config, audit }: Pick<Platform, 'db' | 'clock' | 'config'> & { audit: Recorder },
  { userId, subject, factor, factorsVersion, isCorrect, totpStep, move }: Attempt,
): Promise<Settled> {
  const now = clock();
  const { firstMs, longestMs } = LOCK_DURATION[config.mode];
  const step = totpStep ?? null;
  const decoySlot = Number.parseInt(userId.slice(0, 3), 16);
  const lockRecord = audit.record({
    type: 'user.locked',
    actor: 'system',
    userId,
    subject,
    detail: { reason: 'too-many-failures', factor },
  });
  const moved = move?.(sql`(SELECT open AND valid FROM turn)`) ?? sql`SELECT WHERE false`;

  const [verdict] = await db.query<Settled>(sql`
    WITH turn AS MATERIALIZED (
      SELECT locked_by_operator, locked_until, failures AS earlier_failures,
        NOT locked_by_operator AND (locked_until > ${now}) IS NOT TRUE AS open,
        ${isCorrect} AND factors_version = ${factorsVersion} AND (totp_step >= ${step}) IS NOT TRUE AS valid
      FROM user_in_turn(${userId})
    ), failed AS (
      UPDATE users SET failures = failures + 1,
        locked_until = CASE WHEN (failures + 1) % ${FAILURES_PER_LOCK} = 0 THEN ${now}::timestamptz + make_interval(
          secs => least(${firstMs / SECOND} * 2 ^ least(failures / ${FAILURES_PER_LOCK}, 30), ${longestMs / SECOND})
        ) END
      WHERE id = ${userId} AND (SELECT open AND NOT ${isCorrect} FROM turn)
      RETURNING locked_until
    ), completed AS (
      UPDATE users SET failures = 0, locked_until = NULL, totp_step = coalesce(${step}, totp_step)
      WHERE id = ${userId} AND (
        SELECT open AND valid AND ${factor === 'code'} AND (earlier_failures > 0 OR ${step !== null}) FROM turn
      )
    ), decoy AS (
      INSERT INTO decoy_failures SELECT ${decoySlot}, 1 WHERE NOT EXISTS (SELECT FROM turn WHERE open)
      ON CONFLICT (slot) DO UPDATE SET failures = decoy_failures.failures + 1
    ), recorded AS (${lockRecord} FROM failed WHERE locked_until IS NOT NULL),
    moved AS (${moved})
    SELECT open AND valid AS accepted, NOT open OR failed.locked_until IS NOT NULL AS locked,
      CASE WHEN open THEN failed.locked_until WHEN NOT locked_by_operator THEN turn.locked_until END AS until,
      EXISTS (SELECT FROM moved) AS "isMoved"
    FROM turn LEFT JOIN failed ON true`);
  return verdict ?? { accepted: false, locked: true, until: null, isMoved: false };
}
