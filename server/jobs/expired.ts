import { later, MINUTE } from '../platform/clock.js';
import { raw, sql } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';

const BATCH_SIZE = 1000;

/** An instance whose clock is behind must still find the record that stops a replay. */
const MARGIN_MS = MINUTE;

/** Deletes rows that have expired by both our clock and the database's, in short statements that wait for no locks. */
export async function deleteExpired(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  tables: string[],
  stopping?: AbortSignal,
): Promise<void> {
  const before = later(clock(), -MARGIN_MS);
  for (const table of tables.map(raw)) {
    for (let deleted = BATCH_SIZE; deleted === BATCH_SIZE && !stopping?.aborted;) {
      const rows = await db.query(sql`
        DELETE FROM ${table} WHERE ctid = ANY (ARRAY(
          SELECT ctid FROM ${table} WHERE expires_at < least(${before}, now() - ${MARGIN_MS} * interval '1 ms')
          ORDER BY expires_at LIMIT ${raw(String(BATCH_SIZE))} FOR UPDATE SKIP LOCKED
        )) RETURNING 1`);
      deleted = rows.length;
    }
  }
}
