import { createHmac, randomUUID } from 'node:crypto';
import { identifierOf, type Person } from '../ftn/attributes.js';
import { sql, type Sql } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import type { AuditEvent, AuditRecord } from './event.js';
import { openMac } from './mac.js';

export interface Recorder {
  /**
   * The statement that records the event. Run it once: in the change's transaction, or as a follower in `onlyIf`
   * of a change that returns at most one row.
   */
  record(event: AuditEvent): Sql;
  /** One statement for many events, for the change's transaction. */
  recordAll(events: readonly AuditEvent[]): Sql;
  /** A keyed pseudonym of the person's identifier, by which an operator finds their events. */
  subjectOf(person: Pick<Person, 'HETU' | 'SATU' | 'PersonIdentifier'>): string;
  /** A keyed pseudonym of a username. As `detail.account` of `user.removed`, it leads to a removed user's events. */
  accountOf(username: string): string;
}

type Row = Pick<AuditRecord, 'time' | 'type' | 'traceId' | 'brokerId' | 'userId' | 'subject'> & {
  body: string;
  mac: Buffer;
};

const INSERT = sql`INSERT INTO audit_events (time, type, trace_id, broker_id, user_id, subject, body, mac)`;

/** Postgres cannot read any field of a JSON value that holds a NUL or half of a surrogate pair. */
function storable(_key: string, value: unknown): unknown {
  return typeof value === 'string' ? value.replace(/[\0\p{Surrogate}]/gu, '\uFFFD') : value;
}

/** JSON writes both as escapes. Most records have none, and are spared the replacer and a second reading. */
function toJson(record: AuditRecord): { body: string; stored: AuditRecord } {
  const plain = JSON.stringify(record);
  if (!plain.includes('\\u')) return { body: plain, stored: record };
  const body = JSON.stringify(record, storable);
  return { body, stored: JSON.parse(body) as AuditRecord };
}

/** `reason` goes into each record whose actor is an operator. */
export async function createRecorder(
  { sealer, clock }: Pick<Platform, 'sealer' | 'clock'>,
  reason?: string,
): Promise<Recorder> {
  const macOf = await openMac(sealer);
  const subjectKey = await sealer.secret('audit-subject');
  const pseudonym = (text: string): string =>
    createHmac('sha256', subjectKey).update(text).digest('base64url').slice(0, 22);

  function rowOf(event: AuditEvent): Row {
    const added = {
      traceId: event.traceId ?? randomUUID(),
      time: clock().toISOString(),
      nonce: randomUUID().slice(-12),
    };
    const why = reason !== undefined && event.actor.startsWith('operator:') ? { reason } : undefined;
    const { body, stored } = toJson(Object.assign({}, event, why, added));
    const { time, type, traceId, brokerId, userId, subject } = stored;
    return { time, type, traceId, brokerId, userId, subject, body, mac: macOf(body) };
  }

  return {
    record(event) {
      const { time, type, traceId, brokerId, userId, subject, body, mac } = rowOf(event);
      return sql`${INSERT} SELECT ${time}, ${type}, ${traceId}, ${brokerId}, ${userId}, ${subject}, ${body}, ${mac}`;
    },
    recordAll(events) {
      const rows = events.map(rowOf);
      const all = (field: keyof Row): unknown[] => rows.map((row) => row[field]);
      return sql`${INSERT} SELECT * FROM unnest(${all('time')}::timestamptz[], ${all('type')}::text[],
        ${all('traceId')}::text[], ${all('brokerId')}::text[], ${all('userId')}::text[], ${all('subject')}::text[],
        ${all('body')}::json[], ${all('mac')}::bytea[])`;
    },
    subjectOf: (person) => pseudonym(identifierOf(person) ?? ''),
    accountOf: (username) => pseudonym(`username ${username.trim().normalize().toLowerCase()}`),
  };
}
