import { createHmac, randomUUID } from 'node:crypto';
import type { Person } from '../ftn/attributes.js';
import { sql, type Sql } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import type { AuditEvent } from './event.js';

export interface Recorder {
  /** The statement that records the event. Run it in the change's transaction, or as a follower in `onlyIf`. */
  record(event: AuditEvent): Sql;
  /** A keyed pseudonym of the person's identifier, by which an operator finds their events. */
  subjectOf(person: Pick<Person, 'HETU' | 'SATU' | 'PersonIdentifier'>): string;
}

export async function createRecorder({ sealer, clock }: Pick<Platform, 'sealer' | 'clock'>): Promise<Recorder> {
  const recordKey = await sealer.secret('audit-record');
  const subjectKey = await sealer.secret('audit-subject');
  return {
    record(event) {
      const time = clock();
      const body = JSON.stringify({ ...event, traceId: event.traceId ?? randomUUID(), time });
      const mac = createHmac('sha256', recordKey).update(body).digest();
      return sql`INSERT INTO audit_events (time, body, mac) SELECT ${time}, ${body}, ${mac}`;
    },
    subjectOf: ({ HETU, SATU, PersonIdentifier }) =>
      createHmac('sha256', subjectKey)
        .update(HETU ?? SATU ?? PersonIdentifier ?? '')
        .digest('base64url')
        .slice(0, 22),
  };
}
