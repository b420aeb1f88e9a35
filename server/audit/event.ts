import type { Protocol, Purpose, ServiceType } from '../ftn/profile.js';

export type AuditEventType =
  | `identification.${'started' | 'failed' | 'cancelled' | 'approved' | 'delivered'}`
  | `${'key' | 'broker' | 'user' | 'admin' | 'attribute' | 'notice' | 'clock' | 'audit'}.${string}`;

/** Who acted: the person at the login pages, a broker, an operator's account, an admin token, or a job or the seeds. */
export type Actor = 'person' | 'broker' | 'system' | `operator:${string}` | `admin:${string}`;

/** Holds no HETU, name or username. */
export interface AuditEvent {
  type: AuditEventType;
  actor: Actor;
  /** All events of one identification carry the trace ID of its first request. */
  traceId?: string;
  protocol?: Protocol;
  brokerId?: string;
  serviceName?: string;
  serviceType?: ServiceType;
  level?: string;
  purpose?: Purpose;
  attributes?: string[];
  userId?: string;
  /** From `Recorder.subjectOf`. */
  subject?: string;
  /** The person's network address, in the records of an identification. */
  address?: string;
  /** What the operator gave as `--reason`. */
  reason?: string;
  /** For example `{ reason: 'wrong-credentials' }` or `{ kid }`. */
  detail?: Record<string, string | number | boolean | string[]>;
}

/** An event as it is stored. */
export interface AuditRecord extends AuditEvent {
  traceId: string;
  /** ISO 8601. */
  time: string;
  /** Tells two like events of one millisecond apart, so that any two equal records are a copy. */
  nonce: string;
}
