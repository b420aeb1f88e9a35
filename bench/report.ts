import { table } from '../server/cli/output.js';
import { perIdentification, rateOf, type Stretch } from './load.js';
import type { System } from './system.js';

export interface Measured {
  system: System;
  saturated: Stretch;
  peakRssMb: number;
}

export function progress(text: string): void {
  process.stderr.write(`${text}...\n`);
}

export function printSection(title: string, body: string): void {
  console.log(`\n${title}\n\n${body}`);
}

export function printCosts(results: Measured[]): void {
  const columns: Record<string, (result: Measured) => string> = {
    system: ({ system }) => system.name,
    'per second': ({ saturated }) => rateOf(saturated).toFixed(1),
    'server CPU': ({ saturated }) => `${perIdentification(saturated, 'cpuMs').toFixed(1)} ms`,
    'Postgres CPU': ({ saturated }) => `${perIdentification(saturated, 'postgresCpuMs').toFixed(2)} ms`,
    'round trips': ({ saturated }) => perIdentification(saturated, 'queries').toFixed(1),
    'peak memory': ({ peakRssMb }) => `${peakRssMb.toFixed(0)} MB`,
    'ready in': ({ system }) => `${(system.readyMs / 1000).toFixed(2)} s`,
    count: ({ saturated }) => String(saturated.timings.length),
  };
  printSection('For each identification, at saturation', table(results, columns, ''));
}

export function printTargets(targets: [target: string, measured: string, isMet: boolean][]): void {
  printSection(
    'Targets',
    table(targets, { target: (row) => row[0], measured: (row) => row[1], met: (row) => row[2] }, ''),
  );
}
