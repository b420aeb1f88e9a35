import { setTimeout as sleep } from 'node:timers/promises';
import { sql, type Queryable } from '../platform/database.js';

const WRITER_POLLS = 50;
const WRITER_POLL_MS = 20;

/**
 * IDs are drawn before commit, so a gap is either a rollback or a record still on its way. A transaction locks the
 * table before it draws an ID: once those that hold the lock now have ended, every gap seen so far is final.
 */
export async function outwaitWriters(db: Queryable): Promise<boolean> {
  let writers: string[] | undefined;
  for (let polls = 0; polls < WRITER_POLLS; polls++) {
    const rows = await db.query<{ writer: string }>(sql`
      SELECT virtualtransaction AS writer FROM pg_locks
      WHERE relation = 'audit_events'::regclass AND mode = 'RowExclusiveLock'
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`);
    writers = rows.map((row) => row.writer).filter((writer) => writers?.includes(writer) ?? true);
    if (writers.length === 0) return true;
    await sleep(WRITER_POLL_MS);
  }
  return false;
}

/** An ID that the sequence has not given out belongs to a forged record, and must not carry the chain past real ones. */
export async function newestId(db: Queryable): Promise<number> {
  const [row] = await db.query<{ id: number | null }>(sql`
    SELECT max(id)::float8 AS id FROM audit_events WHERE id <= (SELECT last_value FROM audit_events_id_seq)`);
  return row?.id ?? 0;
}
