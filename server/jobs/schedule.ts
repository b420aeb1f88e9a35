import { addMonths } from '../audit/months.js';
import type { Keys } from '../keys/keys.js';
import { HOUR, MINUTE, SECOND } from '../platform/clock.js';
import { markTime } from '../platform/clock-leap.js';
import type { Platform } from '../platform/platform.js';
import { deleteExpired } from './expired.js';
import type { Job } from './runner.js';

interface Parts extends Pick<Platform, 'config' | 'db' | 'clock'> {
  keys: Pick<Keys, 'upkeep'>;
  brokers: { refreshDue(stopping: AbortSignal): Promise<unknown> };
  auditTrail: { seal(): Promise<unknown>; prune(): Promise<unknown> };
}

/** All background work. Each of `expiringTables` has an indexed `expires_at`. */
export function scheduledJobs(parts: Parts, expiringTables: string[]): Job[] {
  const { config, db, clock, keys, brokers, auditTrail } = parts;
  return [
    { name: 'key-upkeep', everyMs: 30 * SECOND, run: () => markTime(db, config).then(() => keys.upkeep()) },
    { name: 'broker-refresh', everyMs: 10 * SECOND, run: (stopping) => brokers.refreshDue(stopping) },
    { name: 'delete-expired', everyMs: MINUTE, run: (stopping) => deleteExpired(parts, expiringTables, stopping) },
    { name: 'audit-seal', everyMs: 5 * SECOND, run: () => auditTrail.seal() },
    { name: 'audit-prune', everyMs: HOUR, run: () => auditTrail.prune().finally(() => addMonths(db, clock())) },
  ];
}
