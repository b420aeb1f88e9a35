import { raw, sql, type Queryable, type Sql } from '../platform/database.js';
import type { Link } from './chain.js';
import type { AuditRecord } from './event.js';
import type { Mac } from './mac.js';

export interface Finding {
  kind: 'edited' | 'removed' | 'inserted' | 'duplicated' | 'chain';
  message: string;
}

export interface Row {
  id: number;
  epochMs: number;
  type: string;
  trace_id: string;
  broker_id: string | null;
  user_id: string | null;
  subject: string | null;
  body: string;
  mac: string;
}

export type Report = (kind: Finding['kind'], message: string) => void;

/** A cursor keeps memory flat, and unlike paging by ID it cannot skip a row that repeats an ID. */
export async function* stream<T>(tx: Queryable, name: string, select: Sql): AsyncGenerator<T, undefined> {
  await tx.query(sql`DECLARE ${raw(name)} NO SCROLL CURSOR FOR ${select}`);
  for (;;) {
    const rows = await tx.query<T>(sql`FETCH 2000 FROM ${raw(name)}`);
    if (rows.length === 0) return;
    yield* rows;
  }
}

function isGenuine(row: Row, mac: Mac): boolean {
  if (mac(row.body).toString('hex') !== row.mac) return false;
  const record = JSON.parse(row.body) as AuditRecord;
  return (
    row.epochMs === Date.parse(record.time) &&
    row.type === record.type &&
    row.trace_id === record.traceId &&
    row.broker_id === (record.brokerId ?? null) &&
    row.user_id === (record.userId ?? null) &&
    row.subject === (record.subject ?? null)
  );
}

/** Hands out the records in the order of their IDs, checking each against its own MAC on the way. */
export async function readRecords(tx: Queryable, mac: Mac, report: Report, since?: Link) {
  const rows = stream<Row>(
    tx,
    'records',
    sql`SELECT id::float8, (extract(epoch FROM time) * 1000)::float8 AS "epochMs", type, trace_id, broker_id, user_id,
          subject, coalesce(body::text, '') AS body, encode(mac, 'hex') AS mac
        FROM audit_events WHERE ${since ? sql`id > ${since.lastId}` : sql`true`} ORDER BY audit_events.id`,
  );
  let next = (await rows.next()).value;
  return async (lastId: number, visit?: (row: Row, genuine: boolean) => void): Promise<number> => {
    let count = 0;
    for (; next && next.id <= lastId; next = (await rows.next()).value, count++) {
      const genuine = isGenuine(next, mac);
      if (!genuine) report('edited', `Record ${next.id} has been edited or forged.`);
      visit?.(next, genuine);
    }
    return count;
  };
}
