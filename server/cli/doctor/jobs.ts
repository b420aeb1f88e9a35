import { lastSuccesses } from '../../jobs/successes.js';
import { MINUTE } from '../../platform/clock.js';
import type { Queryable } from '../../platform/database.js';
import type { Diagnosis } from './diagnosis.js';
import { formatTime } from '../output.js';

/** As in deploy/alerts.yml: two turns, and time for a restart. */
const overdueAfter = (everyMs: number): number => 2 * everyMs + 5 * MINUTE;

const describeSuccess = (at: Date): string =>
  at.getTime() === 0 ? 'has never succeeded' : `last succeeded at ${formatTime(at)}`;

/** Finds nothing when all is well. */
export async function checkJobs(db: Queryable): Promise<Diagnosis[]> {
  const overdue = (await lastSuccesses(db)).filter(({ agoMs, everyMs }) => agoMs > overdueAfter(everyMs));
  return overdue.map(({ name, at }) => ({
    status: 'warning',
    message: `The job ${name} ${describeSuccess(at)}. Check that a server runs, and its log.`,
  }));
}
