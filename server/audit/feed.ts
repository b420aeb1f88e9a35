import { sql, type Queryable } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import { foundRecord, type FoundRecord, type StoredRecord } from './search.js';
import { newestId, outwaitWriters } from './settled.js';

export type FeedRecord = FoundRecord & { cursor: string };

/** The records that follow a cursor, in the order of their IDs. */
export interface Feed {
  records: AsyncIterable<FeedRecord>;
  /** Some records after the cursor have been pruned, so its reader will never get them. */
  hasGap: boolean;
  /** Newer records wait for a transaction that may still commit one before them. */
  holdsBack: boolean;
}

export class BadCursor extends OperatorError {}

/** Each page looks in every month, which favours large ones. At twice this size they outlive V8's young generation. */
const PAGE_SIZE = 2500;

/** A record's ID, and the beginning of its MAC: after a restore, the same ID is given to another record. */
const CURSOR = sql`id || '-' || encode(substr(mac, 1, 4), 'hex')`;

function idIn(cursor: string): number {
  const [, id] = /^(\d{1,15})-[0-9a-f]{8}$/.exec(cursor) ?? [];
  if (!id) throw new BadCursor('That is not a cursor. Give the cursor of the last record that you got, whole.');
  return Number(id);
}

/** For finding our place only: nothing here is checked. */
async function chainBounds(db: Queryable): Promise<{ prunedId: number; sealedId: number; standby: boolean }> {
  const [row] = await db.query<{ prunedId: number | null; sealedId: number | null; standby: boolean }>(sql`
    SELECT (SELECT (ends::json #>> '{start,lastId}')::float8 FROM audit_chain) AS "prunedId",
      (SELECT (ends::json #>> '{head,lastId}')::float8 FROM audit_chain) AS "sealedId",
      pg_is_in_recovery() AS standby`);
  return { prunedId: row?.prunedId ?? 0, sealedId: row?.sealedId ?? 0, standby: row?.standby ?? false };
}

async function requireInTrail(db: Queryable, id: number, cursor: string): Promise<void> {
  const rows = await db.query(sql`SELECT 1 FROM audit_events WHERE id = ${id} AND ${CURSOR} = ${cursor}`);
  if (rows.length > 0) return;
  throw new BadCursor(
    "The cursor's record is not in this audit trail: it is another database's, or the trail was restored or cut back. Run ftn-idp audit verify, and export again from an earlier cursor or from the start.",
  );
}

async function* recordsBetween(
  db: Queryable,
  afterId: number,
  lastId: number,
  limit: number,
): AsyncGenerator<FeedRecord> {
  for (let position = afterId, left = limit; left > 0; left -= PAGE_SIZE) {
    const rows = await db.query<StoredRecord & { cursor: string }>(sql`
      SELECT id, body, ${CURSOR} AS cursor FROM audit_events
      WHERE id > ${position} AND id <= ${lastId} ORDER BY id LIMIT ${Math.min(left, PAGE_SIZE)}`);
    for (const row of rows) yield { cursor: row.cursor, ...foundRecord(row) };
    if (rows.length < PAGE_SIZE) return;
    position = Number(rows.at(-1)?.id);
  }
}

/** Ends where no record can still commit with a lower ID, so a reader that resumes from its last cursor misses none. */
export async function openFeed(
  db: Queryable,
  { after, limit = Infinity }: { after?: string; limit?: number } = {},
): Promise<Feed> {
  const afterId = after === undefined ? 0 : idIn(after);
  const { prunedId, sealedId, standby } = await chainBounds(db);
  if (after !== undefined && afterId > prunedId) await requireInTrail(db, afterId, after);

  const newest = await newestId(db);
  // Sealing has outwaited the writers up to its head. A standby cannot see the primary's.
  const isSettled = newest <= sealedId || (!standby && (await outwaitWriters(db)));
  return {
    records: recordsBetween(db, afterId, isSettled ? newest : sealedId, limit),
    hasGap: after !== undefined && afterId < prunedId,
    holdsBack: !isSettled,
  };
}
