import { pino, type Logger } from 'pino';
import { codeOf, messageOf } from './errors.js';

export type { Logger };

/** Keeps only these fields: others, such as a Postgres error's `detail`, can quote personal data. */
function serializeError(error: unknown): object {
  const { name, stack } = error instanceof Error ? error : { name: 'Error', stack: undefined };
  return { type: name, code: codeOf(error), message: messageOf(error), stack };
}

export function createLogger(level: string, stream: 'stdout' | 'stderr'): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: serializeError },
    },
    pino.destination({ dest: stream === 'stdout' ? 1 : 2, sync: true }),
  );
}
