import { raw, sql, type Queryable, type Sql } from './database.js';
import type { Platform } from './platform.js';
import type { SealedColumn, Sealer } from './sealing.js';

const BATCH_SIZE = 500;

function isStale({ column }: SealedColumn, sealer: Sealer): Sql {
  return sql`NOT starts_with(${raw(column)}, ${`${sealer.masterKeyId()}.`})`;
}

/** How many values an earlier master key still seals. */
export async function countStale(db: Queryable, sealer: Sealer, places: SealedColumn[]): Promise<number> {
  let total = 0;
  for (const place of places) {
    const [row] = await db.query<{ count: string }>(
      sql`SELECT count(*) FROM ${raw(place.table)} WHERE ${isStale(place, sealer)}`,
    );
    total += Number(row?.count);
  }
  return total;
}

/** Seals the column's stale values under the current master key. Yields the size of each batch as it is committed. */
export async function* reseal(
  { db, sealer }: Pick<Platform, 'db' | 'sealer'>,
  place: SealedColumn,
): AsyncGenerator<number> {
  const [table, idColumn, column] = [raw(place.table), raw(`${place.table}.${place.idColumn}`), raw(place.column)];
  let remaining = sql`true`;
  for (;;) {
    const rows = await db.query<{ id: string; sealed: string }>(sql`
      SELECT ${idColumn}::text AS id, ${column} AS sealed FROM ${table}
      WHERE ${remaining} AND ${isStale(place, sealer)} ORDER BY ${idColumn} LIMIT ${BATCH_SIZE}`);
    if (rows.length === 0) return;
    const ids = rows.map((row) => row.id);
    const stale = rows.map((row) => row.sealed);
    const fresh = rows.map(({ id, sealed }) => sealer.seal(place, id, sealer.open(place, id, sealed)));
    // A value that was replaced or erased in the meantime is left as it now is.
    const updated = await db.query(sql`
      UPDATE ${table} SET ${column} = batch.fresh
      FROM unnest(${stale}::text[], ${fresh}::text[]) AS batch (stale, fresh)
      WHERE ${idColumn} = ANY (${ids}) AND ${column} = batch.stale RETURNING 1`);
    yield updated.length;
    remaining = sql`${idColumn} > ${ids.at(-1)}`;
  }
}
