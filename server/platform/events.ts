import { EventEmitter } from 'node:events';

export type IdentificationOutcome = 'started' | 'failed' | 'cancelled' | 'approved' | 'delivered';

/** What a running server tells its metrics. */
export type Events = EventEmitter<{
  /** `route` is a pattern such as `/login/:id`, or `other`. */
  request: [{ route: string; method: string; status: number; seconds: number }];
  identification: [{ outcome: IdentificationOutcome; protocol: string }];
}>;

export function createEvents(): Events {
  return new EventEmitter();
}
