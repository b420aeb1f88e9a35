import { createRecorder } from '../../dist/server/audit/recorder.js';
import { loadConfig } from '../../dist/server/platform/config.js';
import { createLogger } from '../../dist/server/platform/logger.js';
import { openPlatform } from '../../dist/server/platform/platform.js';

/** A site's platform and audit recorder inside the test process, with a clock that `advance` moves. */
export async function openTestPlatform(site, env = {}) {
  let offset = 0;
  const clock = () => new Date(Date.now() + offset);
  const platform = await openPlatform({
    config: loadConfig({ ...site.env, ...env }),
    log: createLogger('silent', 'stderr'),
    clock,
  });
  return { ...platform, audit: await createRecorder(platform), advance: (milliseconds) => (offset += milliseconds) };
}
