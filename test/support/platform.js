import { createRecorder } from '../../dist/server/audit/recorder.js';
import { systemClock } from '../../dist/server/platform/clock.js';
import { skewMeter } from '../../dist/server/platform/clock-skew.js';
import { loadConfig } from '../../dist/server/platform/config.js';
import { createLogger } from '../../dist/server/platform/logger.js';
import { openPlatform } from '../../dist/server/platform/platform.js';

/** A site's platform and audit recorder inside the test process. `advance` lets time pass, so no clock gets wrong. */
export async function openTestPlatform(site, env = {}) {
  let offset = 0;
  const clock = () => new Date(Date.now() + offset);
  const platform = await openPlatform({
    config: loadConfig({ ...site.env, ...env }),
    log: createLogger('silent', 'stderr'),
    clock,
  });
  return {
    ...platform,
    clockSkew: skewMeter(platform.db, systemClock),
    audit: await createRecorder(platform),
    advance: (milliseconds) => (offset += milliseconds),
  };
}
