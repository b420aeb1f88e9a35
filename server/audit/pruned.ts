import { sql, type Queryable } from '../platform/database.js';
import { IS_CHANGE } from './search.js';

/**
 * The time up to which records may have been pruned, if any have been. A note of pruning that lacks `newest` has only
 * its cutoff, which a wrong clock may have put far past the first record that remains.
 */
export async function prunedThrough(db: Queryable): Promise<Date | undefined> {
  const [row] = await db.query<{ time: Date | null }>(sql`
    SELECT max(coalesce(
      (body #>> '{detail,newest}')::timestamptz,
      least((body #>> '{detail,before}')::timestamptz, (SELECT time FROM audit_events ORDER BY id LIMIT 1))
    )) AS time
    FROM audit_events WHERE type = 'audit.pruned' AND ${IS_CHANGE}`);
  return row?.time ?? undefined;
}
