import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { SECOND } from '../platform/clock.js';
import type { Platform } from '../platform/platform.js';
import { connectJobs, loadBullMq } from './connection.js';
import { prepareJobTables } from './migrate.js';

export interface Job {
  name: string;
  everyMs: number;
  /** Must be safe to repeat: a run whose instance died is run again. `stopping` tells a long run to end early. */
  run(stopping: AbortSignal): Promise<unknown>;
}

export interface RunningJobs {
  /** Gives running jobs a few seconds to finish. */
  stop(): Promise<void>;
  /** Runs that have failed in this process. */
  failedCount(): number;
}

type Parts = Pick<Platform, 'config' | 'db' | 'log'>;

const QUEUE = 'ftn-idp jobs';
const START_DELAY_MS = 250;
const RECONNECT_DELAY_MS = SECOND;
const STOP_LIMIT_MS = 3 * SECOND;

/** Keeps the time of a pending run, so a run that was missed during downtime happens now. */
async function schedule(pool: pg.Pool, jobs: Job[], mayMigrate: boolean): Promise<void> {
  const { Queue, createPostgresBackend } = loadBullMq();
  const client = await pool.connect();
  try {
    await prepareJobTables(client, mayMigrate);
    // Instances that start together would each add a first run.
    await client.query('SELECT pg_advisory_lock(hashtext($1))', [QUEUE]);
    const queue = new Queue(QUEUE, { connection: pool, streams: { events: { maxLen: 100 } } }, createPostgresBackend);
    queue.on('error', () => undefined);
    for (const { name, everyMs } of jobs) {
      await queue.upsertJobScheduler(
        name,
        { every: everyMs },
        { opts: { removeOnComplete: true, removeOnFail: true } },
      );
    }
    await queue.close();
    await client.query('SELECT pg_advisory_unlock_all()');
  } finally {
    client.release();
  }
}

/** Runs each job once in its interval, on one of the instances. Returns at once, and connects in the background. */
export function startJobs({ config, db, log }: Parts, jobs: Job[]): Promise<RunningJobs> {
  const stopping = new AbortController();
  const { signal } = stopping;
  const stopped = once(signal, 'abort');
  const running = new Set<string>();
  /** A fault is logged when it begins and when it ends, not at each try. */
  const failing = new Set<string>();
  let disconnected = false;
  let failures = 0;

  async function runJob({ name }: { name: string }): Promise<void> {
    const job = jobs.find((each) => each.name === name);
    if (!job || running.has(name)) return;
    running.add(name);
    try {
      await job.run(signal);
      if (failing.delete(name)) log.info({ job: name }, 'a job works again');
    } catch (err) {
      if (signal.aborted) return;
      failures += 1;
      if (!failing.has(name)) log.error({ job: name, err }, 'a job failed, and is tried again at its next turn');
      failing.add(name);
    } finally {
      running.delete(name);
    }
  }

  /**
   * Works until stopped, and throws at the first fault. BullMQ can spin or lose a schedule when Postgres goes away in
   * mid-step, so a worker is never reused after one.
   */
  async function work(): Promise<void> {
    const { Worker, createPostgresBackend } = loadBullMq();
    const connection = connectJobs(db.url);
    try {
      await Promise.race([schedule(connection.pool, jobs, config.database.autoMigrate), stopped]);
      if (signal.aborted) return;
      const options = { connection: connection.pool, concurrency: jobs.length, runRetryDelay: RECONNECT_DELAY_MS };
      const worker = new Worker(QUEUE, runJob, options, createPostgresBackend);
      if (disconnected) log.info('jobs are running again');
      disconnected = false;
      await new Promise((resolve, reject) => {
        void stopped.then(resolve);
        worker.on('error', (error) => {
          // Closed within the event, before the worker's loop can go round again.
          void worker.close(true);
          reject(error);
        });
      });
      // A plain close would wait for ever for a silent database, and keep its timers running.
      await Promise.race([worker.pause(), sleep(STOP_LIMIT_MS, undefined, { ref: false })]).finally(() =>
        worker.close(true),
      );
    } finally {
      connection.cut();
    }
  }

  async function keepWorking(): Promise<void> {
    for (let delay = START_DELAY_MS; ; delay = RECONNECT_DELAY_MS) {
      await sleep(delay, undefined, { signal }).catch(() => undefined);
      if (signal.aborted) return;
      await work().catch((err: unknown) => {
        if (!disconnected && !signal.aborted) log.warn({ err }, 'jobs are paused until their queue can be reached');
        disconnected = true;
      });
    }
  }

  const working = keepWorking();
  return Promise.resolve({
    failedCount: () => failures,
    stop() {
      stopping.abort();
      return working;
    },
  });
}
