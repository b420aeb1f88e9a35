import { once, type EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { SECOND } from '../platform/clock.js';
import { requireAgreedClocks, WrongClock, type Clocks } from '../platform/clock-skew.js';
import type { Platform } from '../platform/platform.js';
import { connectJobs, loadBullMq } from './connection.js';
import { prepareJobTables } from './migrate.js';
import { pullBack, queueNameOf, schedule, type JobQueue, type Turn } from './queue.js';
import { noteFailure, noteSuccess } from './successes.js';
import { asTableFault, JobTablesUnusable, requireUsableJobTables } from './tables.js';

export interface Job extends Turn {
  /** Must be safe to repeat: a run whose instance died is run again. `stopping` tells a long run to end early. */
  run(stopping: AbortSignal): Promise<unknown>;
}

export interface RunningJobs {
  turns: Turn[];
  /** Gives running jobs a few seconds to finish. */
  stop(): Promise<void>;
  /** Runs that have failed in this process. */
  failedCount(): number;
  /** Why this instance takes no jobs, while that is so. */
  pausedBy(): unknown;
}

type Parts = Pick<Platform, 'config' | 'db' | 'log'> & Clocks;

const START_DELAY_MS = 250;
const RECONNECT_DELAY_MS = SECOND;
const INSPECTION_INTERVAL_MS = 5 * SECOND;
const STOP_LIMIT_MS = 3 * SECOND;

async function openQueue({ config, db, clockSkew }: Parts, pool: pg.Pool, jobs: Job[]): Promise<JobQueue> {
  await requireAgreedClocks(clockSkew);
  await requireUsableJobTables(db);
  const name = await queueNameOf(db);
  const { Queue, createPostgresBackend } = loadBullMq();
  const client = await pool.connect();
  try {
    await prepareJobTables(client, config.database.autoMigrate);
    // Instances that start together would each add a first run.
    await client.query('SELECT pg_advisory_lock(hashtext($1))', [name]);
    const queue = new Queue(name, { connection: pool, streams: { events: { maxLen: 100 } } }, createPostgresBackend);
    queue.on('error', () => undefined);
    for (const job of jobs) await schedule(queue, job);
    await client.query('SELECT pg_advisory_unlock_all()');
    return queue;
  } finally {
    client.release();
  }
}

/** Rejects at the worker's first fault. */
function faultOf(worker: EventEmitter & { close(force: boolean): Promise<void> }): Promise<never> {
  return new Promise((_resolve, reject) =>
    worker.on('error', (error: Error) => {
      // Closed within the event, before the worker's loop can go round again.
      void worker.close(true);
      reject(error);
    }),
  );
}

/** The log tells when a pause gets another of these causes. */
const causeOf = (error: unknown): unknown => [WrongClock, JobTablesUnusable].find((cause) => error instanceof cause);

/** Runs each job once in its interval, on one of the instances. Returns at once, and connects in the background. */
export function startJobs(parts: Parts, jobs: Job[]): Promise<RunningJobs> {
  const { db, log, clock, clockSkew } = parts;
  const stopping = new AbortController();
  const { signal } = stopping;
  const stopped = once(signal, 'abort').then(() => undefined);
  const running = new Set<string>();
  /** A fault is logged when it begins and when it ends, not at each try. */
  const failing = new Set<string>();
  let pausedBy: unknown;
  let failures = 0;

  async function runJob({ name }: { name: string }): Promise<void> {
    const job = jobs.find((each) => each.name === name);
    if (!job || running.has(name)) return;
    running.add(name);
    try {
      // A clock that jumps ahead makes every job due at once, before the next inspection.
      await requireAgreedClocks(clockSkew);
      await job.run(signal);
      if (!signal.aborted) await noteSuccess(db, job);
      if (failing.delete(name)) log.info({ job: name }, 'a job works again');
    } catch (err) {
      if (signal.aborted) return;
      failures += 1;
      if (!failing.has(name)) log.error({ job: name, err }, 'a job failed, and is tried again at its next turn');
      failing.add(name);
      await noteFailure(db, job).catch(() => undefined);
    } finally {
      running.delete(name);
    }
  }

  /** Goes on until `ended`, because another instance's clock may spoil the schedule at any time. */
  async function keepInspecting(queue: JobQueue, ended: AbortSignal): Promise<never> {
    for (;;) {
      await requireAgreedClocks(clockSkew);
      const names = await pullBack(queue, jobs, clock);
      if (names.length > 0) log.warn({ jobs: names }, 'jobs that were scheduled too far ahead were pulled back');
      await sleep(INSPECTION_INTERVAL_MS, undefined, { signal: ended });
    }
  }

  /**
   * Works until stopped, and throws at the first fault. BullMQ can spin or lose a schedule when Postgres goes away in
   * mid-step, so a worker is never reused after one.
   */
  async function work(): Promise<void> {
    const { Worker, createPostgresBackend } = loadBullMq();
    const connection = connectJobs(db.url);
    const ended = new AbortController();
    try {
      const queue = await Promise.race([openQueue(parts, connection.pool, jobs), stopped]);
      if (!queue) return;
      const options = { connection: connection.pool, concurrency: jobs.length, runRetryDelay: RECONNECT_DELAY_MS };
      const worker = new Worker(queue.name, runJob, options, createPostgresBackend);
      if (pausedBy) log.info('jobs are running again');
      pausedBy = undefined;
      await Promise.race([stopped, faultOf(worker), keepInspecting(queue, ended.signal)]).catch((error: unknown) => {
        void worker.close(true);
        throw error;
      });
      // A plain close would wait for ever for a silent database, and keep its timers running.
      await Promise.race([worker.pause(), sleep(STOP_LIMIT_MS, undefined, { ref: false })]).finally(() =>
        worker.close(true),
      );
    } finally {
      ended.abort();
      connection.cut();
    }
  }

  function pause(err: unknown): void {
    if (signal.aborted) return;
    const isNews = !pausedBy || (causeOf(err) && causeOf(err) !== causeOf(pausedBy));
    pausedBy = err;
    if (!isNews) return;
    if (err instanceof WrongClock) log.error({ err }, 'jobs are paused until the clocks agree');
    else log.warn({ err }, 'jobs are paused until their queue can be reached');
  }

  async function keepWorking(): Promise<void> {
    for (let delay = START_DELAY_MS; ; delay = RECONNECT_DELAY_MS) {
      await sleep(delay, undefined, { signal }).catch(() => undefined);
      if (signal.aborted) return;
      await work().catch((error: unknown) => pause(asTableFault(error)));
    }
  }

  const working = keepWorking();
  return Promise.resolve({
    turns: jobs,
    failedCount: () => failures,
    pausedBy: () => pausedBy,
    stop() {
      stopping.abort();
      return working;
    },
  });
}
