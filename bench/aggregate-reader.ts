// Reads the aggregate at a URL for three brokers in turn, in a process of its own, and prints what each cost.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { serviceAtUrl } from '../server/doors/saml/broker/aggregate/service.js';
import { loadConfig } from '../server/platform/config.js';
import { peakRssMb } from './peak-memory.js';

export interface Reading {
  cpuMs: number;
  elapsedMs: number;
  delayP99Ms: number;
  worstDelayMs: number;
  peakRssMb: number;
}

const [url = '', certificate = '', ...entityIds] = process.argv.slice(2);
const config = loadConfig({});

async function read(entityId: string): Promise<Reading> {
  const delays = monitorEventLoopDelay({ resolution: 10 });
  delays.enable();
  const [started, cpuBefore] = [performance.now(), process.cpuUsage()];
  await serviceAtUrl(url, { entityId, certificates: [certificate] }, config, new Date());
  const { user, system } = process.cpuUsage(cpuBefore);
  delays.disable();
  return {
    cpuMs: (user + system) / 1000,
    elapsedMs: performance.now() - started,
    delayP99Ms: delays.percentile(99) / 1e6,
    worstDelayMs: delays.max / 1e6,
    peakRssMb: peakRssMb(),
  };
}

const readings: Reading[] = [];
for (const entityId of entityIds) readings.push(await read(entityId));
console.log(JSON.stringify(readings));
