import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { MISSED_MASTER_KEY } from '../../management/readiness.js';
import { SECOND } from '../../platform/clock.js';
import type { Config } from '../../platform/config.js';
import type { Diagnosis } from './diagnosis.js';

const LOOPBACK_OF_ANY: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

async function readReadiness({ host, port }: NonNullable<Config['management']>): Promise<string> {
  const signal = AbortSignal.timeout(5 * SECOND);
  const request = get({ host: LOOPBACK_OF_ANY[host] ?? host, port, path: '/readyz', agent: false, signal });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  return text(response);
}

/** A server keeps the key that it was started with, whatever this command was given. Finds nothing if none runs. */
export async function checkRunningInstance({ management }: Config): Promise<Diagnosis[]> {
  const readiness = management && (await readReadiness(management).catch(() => undefined));
  return readiness?.includes(MISSED_MASTER_KEY) ? [{ status: 'error', message: MISSED_MASTER_KEY }] : [];
}
