import { createRecorder, type Recorder } from './audit/recorder.js';
import { createAuditTrail, type AuditTrail } from './audit/trail.js';
import { createBrokers, type Brokers } from './brokers/brokers.js';
import { BROKER_KINDS } from './doors/index.js';
import { createKeys, type Keys } from './keys/keys.js';
import { openHsm, type WithHsm } from './keys/storage.js';
import { skewMeter, type Clocks } from './platform/clock-skew.js';
import { openPlatform, type Platform, type PlatformOptions } from './platform/platform.js';
import { seedUsers } from './users/seed.js';
import { createUsers, type Users } from './users/users.js';

/** What the server and every command share. `web.ts` builds the server on it. */
export interface Core extends Platform, Clocks, WithHsm {
  audit: Recorder;
  auditTrail: AuditTrail;
  keys: Keys;
  brokers: Brokers;
  users: Users;
}

export async function openCore(options: PlatformOptions & { reason?: string }): Promise<Core> {
  const platform = await openPlatform(options);
  try {
    const clockSkew = skewMeter(platform.db, platform.clock);
    const hsm = await openHsm(platform);
    const parts = { ...platform, clockSkew, hsm, audit: await createRecorder(platform, options.reason) };
    const auditTrail = createAuditTrail(parts);
    const users = createUsers(parts);
    if (platform.config.mode === 'test') await seedUsers(parts);

    async function close(): Promise<void> {
      // No job may come after this process to chain its last records. If this fails, the next process does it.
      await auditTrail.seal().catch(() => undefined);
      hsm?.close();
      await platform.close();
    }

    const brokers = createBrokers({ ...parts, brokerKinds: BROKER_KINDS });
    return { ...parts, auditTrail, users, keys: createKeys(parts), brokers, close };
  } catch (error) {
    await platform.close();
    throw error;
  }
}
