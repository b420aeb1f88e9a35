import { JobTablesUnusable } from '../jobs/tables.js';
import { clocksAgree, describeSkew } from '../platform/clock-skew.js';
import { probe } from './probe.js';
import type { UpkeepParts } from './upkeep-metrics.js';

/** Returns a check that gives the fault of the clock or the jobs that makes this instance unready, if there is one. */
export function upkeepFault({ clockSkew, jobs }: UpkeepParts): () => Promise<string | undefined> {
  const readSkew = probe(() => clockSkew());
  return async () => {
    const skewMs = await readSkew();
    if (skewMs === undefined) return 'the database is not available';
    if (!clocksAgree(skewMs)) return describeSkew(skewMs);
    const cause = jobs.pausedBy();
    return cause instanceof JobTablesUnusable ? cause.message : undefined;
  };
}
