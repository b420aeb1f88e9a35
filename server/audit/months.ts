import { raw, sql, type Queryable } from '../platform/database.js';
import { codeOf, OperatorError } from '../platform/errors.js';

/** The partition that holds the records of one month, in UTC. */
export interface Month {
  name: string;
  start: Date;
  end: Date;
  bytes: number;
}

/** Holds what was recorded before the trail was partitioned. */
const EARLY = 'audit_events_early';
const MONTHS_AHEAD = 2;
/** Making a month reads all the records that have none, and logins wait meanwhile. */
const MAX_STRAYS = 10_000;

const startOfMonth = (time: Date, ahead: number): Date =>
  new Date(Date.UTC(time.getUTCFullYear(), time.getUTCMonth() + ahead));

/** Oldest first. */
export async function listMonths(db: Queryable): Promise<Month[]> {
  const rows = await db.query<{ name: string; bytes: number }>(sql`
    SELECT relname AS name, pg_relation_size(oid)::float8 AS bytes FROM pg_inherits JOIN pg_class ON oid = inhrelid
    WHERE inhparent = 'audit_months'::regclass AND relname ~ '^audit_events_[0-9]{4}_[0-9]{2}$' ORDER BY relname`);
  return rows.map(({ name, bytes }) => {
    const start = new Date(name.slice(-7).replace('_', '-'));
    return { name, start, end: startOfMonth(start, 1), bytes };
  });
}

/** A change of partitions waits only 100 ms for a reader such as a backup, because logins queue behind it. */
export async function unlessBusy<T>(change: Promise<T>): Promise<T | undefined> {
  try {
    return await change;
  } catch (error) {
    if (error instanceof Error && codeOf(error.cause) === '55P03') return undefined;
    throw error;
  }
}

async function requireFewStrays(db: Queryable, start: Date): Promise<void> {
  const beyond = await db.query(sql`SELECT FROM audit_events_other OFFSET ${MAX_STRAYS} LIMIT 1`);
  if (beyond.length === 0) return;
  throw new OperatorError(
    `Over ${MAX_STRAYS} audit records are in audit_events_other, so making a month's partition would hold up logins. At a quiet time, run in psql, for this month and each that those records are of: SELECT add_audit_month('${start.toISOString()}')`,
  );
}

/** Makes the partitions of this month and the next ones. Until a month has one, `audit_events_other` takes its records. */
export async function addMonths(db: Queryable, now: Date): Promise<void> {
  const existing = (await listMonths(db)).map((month) => month.start.getTime());
  for (let ahead = 0; ahead <= MONTHS_AHEAD; ahead++) {
    const start = startOfMonth(now, ahead);
    if (existing.includes(start.getTime())) continue;
    await requireFewStrays(db, start);
    await unlessBusy(db.query(sql`SELECT add_audit_month(${start})`));
  }
}

/** Both are `null` when the partition is empty. */
export async function lastOf(db: Queryable, name: string): Promise<{ id: number | null; time: Date | null }> {
  const [last] = await db.query<{ id: number | null; time: Date | null }>(sql`
    SELECT max(id)::float8 AS id, max(time) AS time FROM ${raw(name)}`);
  return last ?? { id: null, time: null };
}

/** When its oldest record was made, or its end if it has none. */
export async function firstTimeOf(db: Queryable, { name, end }: Month): Promise<Date> {
  const [first] = await db.query<{ time: Date | null }>(sql`SELECT min(time) AS time FROM ${raw(name)}`);
  return first?.time ?? end;
}

/** Postgres refuses while the partition holds a record that comes after the chain's start. */
export const dropPartition = (db: Queryable, name: string): Promise<unknown> =>
  db.query(sql`SELECT drop_audit_partition(${name})`);

/** Drops the partitions that pruning has emptied row by row. */
export async function dropEmptied(db: Queryable, cutoff: Date): Promise<void> {
  const expired = (await listMonths(db)).filter((month) => month.end <= cutoff).map((month) => month.name);
  const early = await db.query(sql`SELECT WHERE to_regclass(${EARLY}) IS NOT NULL`);
  for (const name of early.length > 0 ? [EARLY, ...expired] : expired)
    if ((await lastOf(db, name)).id === null) await unlessBusy(dropPartition(db, name));
}
