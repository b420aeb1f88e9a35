import { setTimeout as sleep } from 'node:timers/promises';
import type { Identify, Timings } from './driver.js';
import type { System } from './system.js';

/** Enough people at once to keep passwords waiting for their hash. */
const SATURATING_CONCURRENCY = 16;

/** Totals over a stretch of load. */
export interface Stretch {
  timings: Timings[];
  seconds: number;
  cpuMs: number;
  postgresCpuMs: number;
  queries: number;
}

async function measure(system: System, load: (timings: Timings[]) => Promise<unknown>): Promise<Stretch> {
  const timings: Timings[] = [];
  const [before, started] = [await system.usage(), performance.now()];
  await load(timings);
  const [seconds, after] = [(performance.now() - started) / 1000, await system.usage()];
  const used = (name: 'cpuMs' | 'postgresCpuMs' | 'queries'): number => after[name] - before[name];
  return { timings, seconds, cpuMs: used('cpuMs'), postgresCpuMs: used('postgresCpuMs'), queries: used('queries') };
}

/** As fast as the server goes. Any failed identification ends the benchmark. */
export function saturate(system: System, identify: Identify, seconds: number): Promise<Stretch> {
  return measure(system, (timings) => {
    const end = performance.now() + seconds * 1000;
    async function keepIdentifying(): Promise<void> {
      while (performance.now() < end) timings.push(await identify());
    }
    return Promise.all(Array.from({ length: SATURATING_CONCURRENCY }, keepIdentifying));
  });
}

/** People arrive at random, at a mean rate, however slowly the server answers. */
export function arriveAt(system: System, identify: Identify, perSecond: number, seconds: number): Promise<Stretch> {
  return measure(system, (timings) => {
    const arrivals: Promise<unknown>[] = [];
    for (let at = 0; at < seconds; at -= Math.log(1 - Math.random()) / perSecond) {
      arrivals.push(sleep(at * 1000).then(async () => timings.push(await identify())));
    }
    return Promise.all(arrivals);
  });
}

export function joined(stretches: Stretch[]): Stretch {
  const total = (name: Exclude<keyof Stretch, 'timings'>): number =>
    stretches.reduce((sum, stretch) => sum + stretch[name], 0);
  const timings = stretches.flatMap((stretch) => stretch.timings);
  return {
    timings,
    seconds: total('seconds'),
    cpuMs: total('cpuMs'),
    postgresCpuMs: total('postgresCpuMs'),
    queries: total('queries'),
  };
}

export function perIdentification(stretch: Stretch, name: 'cpuMs' | 'postgresCpuMs' | 'queries'): number {
  return stretch[name] / stretch.timings.length;
}

export function rateOf({ timings, seconds }: Stretch): number {
  return timings.length / seconds;
}

export function percentile({ timings }: Stretch, step: keyof Timings, fraction: number): number {
  const sorted = timings.map((timing) => timing[step] ?? NaN).sort((a, b) => a - b);
  return sorted[Math.ceil(sorted.length * fraction) - 1] ?? NaN;
}
