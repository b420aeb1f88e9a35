// The checks of Postgres itself, which need no master key.
import { requireUsableJobTables } from '../../jobs/tables.js';
import { SECOND, type Clock } from '../../platform/clock.js';
import { clocksAgree, describeSkew, measureSkew, WrongClock } from '../../platform/clock-skew.js';
import type { Config } from '../../platform/config.js';
import { sql, type Database, type Queryable } from '../../platform/database.js';
import { obstacleToWriting } from '../../platform/postgres/writable.js';
import { pendingMigrations, prepareSchema } from '../../platform/schema.js';
import { pendingChanges } from '../migrate/command.js';
import { diagnose, type Diagnosis } from './diagnosis.js';

const CLOCK_WARNING_MS = 2 * SECOND;

export async function checkDatabase(db: Queryable, { mode }: Config): Promise<Diagnosis[]> {
  const [server] = await db.query<{ version: string; durable: boolean }>(sql`
    SELECT split_part(current_setting('server_version'), ' ', 1) AS version,
      current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS durable`);
  const obstacle = await obstacleToWriting(db);
  if (obstacle) return [{ status: 'error', message: obstacle }];
  return diagnose(
    [
      [
        mode === 'production' && !server?.durable,
        'warning',
        'A crash of Postgres can lose audit records and let a code be used again. Turn on fsync and synchronous_commit.',
      ],
    ],
    `Postgres ${server?.version} answers.`,
  );
}

export async function checkClock(db: Queryable, clock: Clock): Promise<Diagnosis[]> {
  const skewMs = await measureSkew(db, clock);
  return diagnose(
    [
      clocksAgree(skewMs)
        ? [Math.abs(skewMs) > CLOCK_WARNING_MS, 'warning', describeSkew(skewMs)]
        : [true, 'error', new WrongClock(skewMs).message],
    ],
    "This machine's clock agrees with the database's.",
  );
}

export async function checkSchema(db: Database, { mode, database }: Config): Promise<Diagnosis[]> {
  // With nothing to migrate, this only compares the database's mode with ours.
  if ((await pendingMigrations(db)).length === 0) await prepareSchema(db, mode, false);
  await requireUsableJobTables(db);
  const pending = await pendingChanges(db);
  return diagnose(
    [
      [
        pending.length > 0,
        database.autoMigrate ? 'warning' : 'error',
        `Migrations are pending: ${pending.join(', ')}. Run: ftn-idp migrate`,
      ],
    ],
    'The schema is up to date.',
  );
}
