import type { RunningJobs } from '../jobs/runner.js';
import { JobTablesUnusable } from '../jobs/tables.js';
import { KEY_PURPOSES, type KeyRing } from '../keys/key.js';
import { clocksAgree, describeSkew, type Clocks } from '../platform/clock-skew.js';
import { MASTER_KEY_SETTING, type MasterKeyRecord } from '../platform/master-key.js';
import type { Platform } from '../platform/platform.js';
import { obstacleToWriting } from '../platform/postgres/writable.js';
import { readSetting } from '../platform/settings.js';
import { probe } from './probe.js';

export interface ReadinessParts extends Pick<Platform, 'db' | 'sealer' | 'changes'>, Clocks {
  keyRing: KeyRing;
  jobs: Pick<RunningJobs, 'pausedBy'>;
}

/** Says why this instance is not ready, or gives `undefined`. */
type Check = () => Promise<string | undefined>;

export const MISSED_MASTER_KEY = 'This instance has missed a change of the master key. Restart it with the new key.';

const NO_DATABASE = 'the database is not available';

async function missedMasterKey({ db, sealer, changes }: ReadinessParts): Promise<string | undefined> {
  const record = await readSetting<MasterKeyRecord>(db, MASTER_KEY_SETTING);
  if (record?.id === sealer.masterKeyId()) return undefined;
  // The change may be only moments old.
  await changes.catchUp();
  return record?.id === sealer.masterKeyId() ? undefined : MISSED_MASTER_KEY;
}

function databaseCheck(parts: ReadinessParts): Check {
  const look = probe(async () => ({ fault: (await obstacleToWriting(parts.db)) ?? (await missedMasterKey(parts)) }));
  return async () => {
    const found = await look();
    return found ? found.fault : NO_DATABASE;
  };
}

/** Asking also reconnects, so an instance that gets no traffic recovers too. */
function keyCheck({ keyRing }: ReadinessParts): Check {
  const reachActiveKeys = probe(async () => {
    const keys = KEY_PURPOSES.flatMap((purpose) => keyRing.current().of(purpose));
    const active = keys.filter((key) => key.state === 'active');
    await Promise.all(active.flatMap((key) => key.reach?.() ?? []));
    return true;
  });
  return async () => ((await reachActiveKeys()) ? undefined : 'the keys in the HSM are out of reach');
}

function upkeepCheck({ clockSkew, jobs }: ReadinessParts): Check {
  const readSkew = probe(() => clockSkew());
  return async () => {
    const skewMs = await readSkew();
    if (skewMs === undefined) return NO_DATABASE;
    if (!clocksAgree(skewMs)) return describeSkew(skewMs);
    const cause = jobs.pausedBy();
    return cause instanceof JobTablesUnusable ? cause.message : undefined;
  };
}

/** In the order in which they are asked. */
export function readinessChecks(parts: ReadinessParts): Check[] {
  return [databaseCheck(parts), keyCheck(parts), upkeepCheck(parts)];
}
