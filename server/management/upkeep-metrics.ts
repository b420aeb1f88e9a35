import type { Gauge } from 'prom-client';
import type { RunningJobs } from '../jobs/runner.js';
import { lastSuccesses } from '../jobs/successes.js';
import { certificateExpiry } from '../keys/health.js';
import type { KeyRecord } from '../keys/key.js';
import { SECOND } from '../platform/clock.js';
import type { Clocks } from '../platform/clock-skew.js';
import type { Listener } from '../platform/http/listener.js';
import type { Platform } from '../platform/platform.js';
import { probe } from './probe.js';

export type UpkeepParts = Pick<Platform, 'config' | 'db'> & Clocks & { jobs: Omit<RunningJobs, 'stop'> };

/** The public listeners that have started, by the `use` label of their certificates. */
export type PublicListeners = Partial<Record<'tls' | 'mtls', Listener>>;

type AddGauge = (name: string, help: string, ...labelNames: string[]) => Gauge;

/** Returns the function that brings the clock's and the jobs' metrics up to date. */
export function watchUpkeep(gauge: AddGauge, { db, clockSkew, jobs }: UpkeepParts): () => Promise<void> {
  const skew = gauge('ftn_clock_skew_seconds', "How far this instance's clock is ahead of the database's.");
  const paused = gauge('ftn_jobs_paused', '1 while this instance cannot take jobs.');
  // Prometheus keeps the label `job` for itself.
  const success = gauge('ftn_job_last_success_timestamp_seconds', 'When a job last succeeded, or 0.', 'job_name');
  const interval = gauge('ftn_job_interval_seconds', 'How often a job should run.', 'job_name');
  for (const { name, everyMs } of jobs.turns) interval.set({ job_name: name }, everyMs / SECOND);
  const read = probe(async () => ({ skewMs: await clockSkew(), successes: await lastSuccesses(db) }));

  return async () => {
    paused.set(jobs.pausedBy() ? 1 : 0);
    const found = await read();
    if (!found) return;
    skew.set(found.skewMs / SECOND);
    for (const { name } of jobs.turns) {
      const at = found.successes.find((each) => each.name === name)?.at;
      success.set({ job_name: name }, Number(at ?? 0) / SECOND);
    }
  };
}

/** Returns the function that takes the stored keys. */
export function watchCertificates(gauge: AddGauge, listeners: PublicListeners): (keys: KeyRecord[]) => void {
  const expiries = gauge('ftn_certificate_expiry_timestamp_seconds', 'When a certificate in use expires.', 'use');
  const set = (use: string, expiry: Date | undefined): void => expiry && expiries.set({ use }, +expiry / SECOND);
  return (keys) => {
    set('tls', listeners.tls?.certificateExpiry());
    set('mtls', listeners.mtls?.certificateExpiry());
    for (const key of keys) if (key.state === 'active') set(key.purpose, certificateExpiry(key));
  };
}
