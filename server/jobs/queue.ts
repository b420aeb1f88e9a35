import type { Queue } from 'bullmq';
import { CLOCK_TOLERANCE_MS, type Clock } from '../platform/clock.js';
import { sql, type Queryable } from '../platform/database.js';

export interface Turn {
  name: string;
  everyMs: number;
}

export type JobQueue = Pick<Queue, 'name' | 'upsertJobScheduler' | 'getJobSchedulers' | 'removeJobScheduler'>;

const QUEUE = 'ftn-idp jobs';

/** Two instances that both agree with the database can be this far apart. */
const SLACK_MS = 2 * CLOCK_TOLERANCE_MS;

/**
 * All deployments in a database share BullMQ's tables, so each names its queue after its own Postgres schema. The
 * default schema has the bare name, which every release knows.
 */
export async function queueNameOf(db: Queryable): Promise<string> {
  const [row] = await db.query<{ schema: string }>(sql`SELECT current_schema() AS schema`);
  return row?.schema === 'public' ? QUEUE : `${QUEUE} ${encodeURIComponent(String(row?.schema))}`;
}

/** Keeps the time of a pending run, so a run that was missed during downtime happens now. */
export async function schedule(queue: JobQueue, { name, everyMs }: Turn): Promise<void> {
  await queue.upsertJobScheduler(name, { every: everyMs }, { opts: { removeOnComplete: true, removeOnFail: true } });
}

/** Starts anew each schedule that a wrong clock has left more than one turn ahead. Returns their names. */
export async function pullBack(queue: JobQueue, turns: Turn[], clock: Clock): Promise<string[]> {
  const nextRuns = new Map((await queue.getJobSchedulers()).map(({ key, next }) => [key, next]));
  const now = clock().getTime();
  // One that is missing was removed by an instance that did not live to add it again.
  const astray = turns.filter(({ name, everyMs }) => (nextRuns.get(name) ?? Infinity) > now + everyMs + SLACK_MS);
  for (const turn of astray) {
    await queue.removeJobScheduler(turn.name);
    await schedule(queue, turn);
  }
  return astray.map(({ name }) => name);
}
