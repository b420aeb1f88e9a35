import { sql, type Queryable } from '../platform/database.js';
import type { Turn } from './queue.js';

export interface JobSuccess extends Turn {
  /** The epoch, for a job that has only failed. */
  at: Date;
  /** By the database's clock. */
  agoMs: number;
}

/** Kept in the database, because any instance may take a run. */
export async function noteSuccess(db: Queryable, { name, everyMs }: Turn): Promise<void> {
  await db.query(sql`
    INSERT INTO job_successes VALUES (${name}, ${everyMs}, now())
    ON CONFLICT (name) DO UPDATE SET every_ms = excluded.every_ms, at = excluded.at`);
}

/** Without a row, a job that fails from its first run on would look like one that has not had its turn. */
export async function noteFailure(db: Queryable, { name, everyMs }: Turn): Promise<void> {
  await db.query(sql`INSERT INTO job_successes VALUES (${name}, ${everyMs}, 'epoch') ON CONFLICT DO NOTHING`);
}

export function lastSuccesses(db: Queryable): Promise<JobSuccess[]> {
  return db.query<JobSuccess>(sql`
    SELECT name, every_ms::float8 AS "everyMs", at, (extract(epoch FROM now() - at) * 1000)::float8 AS "agoMs"
    FROM job_successes ORDER BY name`);
}
