import { createRequire } from 'node:module';
import type * as BullMq from 'bullmq';
import type pg from 'pg';
import { SECOND } from '../platform/clock.js';
import { Pool } from '../platform/postgres/pool.js';

/** Loaded on demand, and with `require`, which takes 8 MB less than importing this CommonJS package. */
export function loadBullMq(): typeof BullMq {
  return createRequire(import.meta.url)('bullmq') as typeof BullMq;
}

export interface JobConnection {
  pool: pg.Pool;
  /** Cancels what runs, and drops the connections within a second, also when the database is silent. */
  cut(): void;
}

/** BullMQ's own two connections: one that listens, and one for its queries. */
export function connectJobs(url: string): JobConnection {
  const pool = new Pool({
    url,
    name: 'ftn-idp jobs',
    size: 2,
    idleMs: 0,
    statementTimeoutMs: 30 * SECOND,
    settings: { search_path: loadBullMq().DEFAULT_SCHEMA },
  });
  return { pool, cut: () => void pool.cut() };
}
