import { openCore, type Core } from '../app.js';
import { clocksAgree, describeSkew } from '../platform/clock-skew.js';
import { loadConfig } from '../platform/config.js';
import { createLogger } from '../platform/logger.js';
import { printNote } from './output.js';
import { givenReason } from './reason.js';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const INTERRUPTED_STATUS = 130;

/** `withCore` for commands whose answer would mislead if it came from a new, empty database. */
export function withExistingCore<T>(work: (core: Core) => Promise<T>): Promise<T> {
  return withCore(work, { mustExist: true });
}

/** Runs a command's work on the database, and releases the embedded Postgres afterwards, also on Ctrl-C. */
export async function withCore<T>(work: (core: Core) => Promise<T>, { mustExist = false } = {}): Promise<T> {
  const opening = openCore({
    config: loadConfig(process.env),
    log: createLogger('error', 'stderr'),
    inheritIssuer: !process.env.FTN_ISSUER && !process.env.PORT,
    mustExist,
    reason: givenReason(),
    onCreate: printNote,
  });
  const interrupt = (): void =>
    void opening.then((core) => core.db.abandon()).finally(() => process.exit(INTERRUPTED_STATUS));
  for (const signal of STOP_SIGNALS) process.once(signal, interrupt);
  const core = await opening;
  try {
    const skewMs = await core.clockSkew();
    if (!clocksAgree(skewMs)) printNote(`Warning: ${describeSkew(skewMs)}`);
    return await work(core);
  } finally {
    await core.close();
  }
}
