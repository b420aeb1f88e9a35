import { join, sql, type Queryable, type Sql } from '../platform/database.js';
import type { AuditRecord } from './event.js';

/** All that is known of one person. Each part leads to more of their events. */
export interface Whom {
  userIds?: string[];
  /** From `Recorder.subjectOf`. */
  subject?: string;
  /** From `Recorder.accountOf`. */
  account?: string;
}

export interface Search {
  /** A trace ID or its beginning, in any letter case. */
  trace?: string;
  brokerId?: string;
  whom?: Whom;
  /** A whole type, or the part before its dot. */
  type?: string;
  start?: Date;
  end?: Date;
  limit: number;
}

export type FoundRecord = Omit<AuditRecord, 'nonce'> & { id: number };

export interface StoredRecord {
  id: string;
  body: Partial<AuditRecord> & Omit<FoundRecord, 'id'>;
}

export function foundRecord({ id, body }: StoredRecord): FoundRecord {
  delete body.nonce;
  return Object.assign({ id: Number(id), time: body.time }, body);
}

/** The condition of the partial index on `type`. */
export const IS_CHANGE = sql`type NOT LIKE 'identification.%'`;

async function userIdsOf(db: Queryable, { userIds = [], subject, account }: Whom): Promise<string[]> {
  const rows = await db.query<{ user_id: string | null }>(sql`
    SELECT user_id FROM audit_events WHERE subject = ${subject}
    UNION SELECT user_id FROM audit_events
      WHERE ${ofType('user.removed')} AND body -> 'detail' ->> 'account' = ${account}`);
  return [...userIds, ...rows.flatMap((row) => row.user_id ?? [])];
}

/** Only the events after the password name the user, so the rest of each identification is found by its trace ID. */
async function eventsOf(db: Queryable, whom: Whom): Promise<Sql> {
  const { subject } = whom;
  const sameSubject = subject ? sql`coalesce(subject, ${subject}) = ${subject}` : sql`true`;
  const userIds = await userIdsOf(db, whom);
  const own = sql`(subject = ${subject} OR (user_id = ANY(${userIds}) AND ${sameSubject}))`;
  return sql`id = ANY(ARRAY(
    SELECT id FROM audit_events WHERE ${own}
    UNION SELECT id FROM audit_events
      WHERE ${ofType('user.revealed')} AND (body #> '{detail,userIds}')::jsonb ?| ${userIds}::text[]
    UNION SELECT id FROM audit_events
      WHERE trace_id = ANY(ARRAY(SELECT trace_id FROM audit_events WHERE ${own} AND NOT (${IS_CHANGE})))))`;
}

function ofType(type: string): Sql {
  const matches = sql`(type = ${type} OR (type >= ${`${type}.`} AND type < ${`${type}/`}))`;
  // Repeats the condition of the partial index, which the planner cannot derive.
  return type.startsWith('identification') ? matches : sql`${matches} AND ${IS_CHANGE}`;
}

/** The newest `limit` matches, oldest first. */
export async function searchRecords(db: Queryable, search: Search): Promise<{ records: FoundRecord[]; more: boolean }> {
  const { brokerId, whom, type, start, end, limit } = search;
  const trace = search.trace?.trim().toLowerCase();
  const conditions = [
    trace !== undefined && sql`trace_id >= ${trace} AND trace_id < ${`${trace}~`}`,
    brokerId !== undefined && sql`broker_id = ${brokerId}`,
    whom && (await eventsOf(db, whom)),
    type !== undefined && ofType(type),
    // Otherwise each search for a person would find itself, and repeated ones would crowd out the person's events.
    whom && type === undefined && sql`type <> 'audit.searched'`,
    start && sql`time >= ${start}`,
    end && sql`time < ${end}`,
  ].filter((condition) => typeof condition === 'object');

  const rows = await db.query<StoredRecord>(sql`
    SELECT id, body FROM audit_events WHERE ${join([sql`true`, ...conditions], ' AND ')}
    ORDER BY time DESC, id DESC LIMIT ${limit + 1}`);
  const records = rows.slice(0, limit).map(foundRecord);
  return { records: records.reverse(), more: rows.length > limit };
}
