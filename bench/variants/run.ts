import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { table } from '../../server/cli/output.js';
import { createDriver } from '../driver.js';
import { basicOperations, measureFloor, oidcOperations } from '../floor.js';
import { joined, perIdentification, rateOf, saturate, type Stretch } from '../load.js';
import { startProduct } from '../product.js';
import { printSection, progress, type Measured } from '../report.js';
import type { Plan } from '../runs.js';
import { app } from './app.js';
import { passkey } from './passkey.js';
import { saml } from './saml.js';
import { softhsm, SOFTHSM_MODULE } from './softhsm.js';
import { tls } from './tls.js';
import type { Variant } from './variant.js';

/** What the others are compared with. */
const password: Variant = async ({ start, operations }) => {
  const system = await start();
  return { system, identify: await createDriver(system), floor: [operations.password, ...oidcOperations(operations)] };
};

export const VARIANTS: Record<string, Variant> = { password, saml, passkey, app, tls, softhsm };

type Row = Measured & { floorMs: number };

/** Enough for one-time codes not to repeat, and quick to import. */
const USERS = 10_000;

async function measure(name: string, variant: Variant, plan: Plan): Promise<Row> {
  const { cleanups, rounds, seconds } = plan;
  const population = { ...plan.population, users: USERS };
  const folder = await mkdtemp(join(tmpdir(), 'ftn-idp-bench-'));
  cleanups.push(() => rm(folder, { recursive: true, force: true }));
  const { system, identify, floor } = await variant({
    folder,
    cleanups,
    operations: await basicOperations(population),
    start: (setup) => startProduct(name, population, cleanups, setup),
  });

  await saturate(system, identify, 10 * seconds);
  const stretches: Stretch[] = [];
  let floorMs = 0;
  for (let round = 0; round < rounds; round++) {
    stretches.push(await saturate(system, identify, seconds));
    floorMs += (await measureFloor(floor, seconds / 6)) / rounds;
  }
  return { system, saturated: joined(stretches), peakRssMb: (await system.usage()).peakRssMb, floorMs };
}

function printRows(rows: Row[]): void {
  const cpuMs = ({ saturated }: Row): number => perIdentification(saturated, 'cpuMs');
  const columns: Record<string, (row: Row) => string> = {
    variant: ({ system }) => system.name,
    'per second': ({ saturated }) => rateOf(saturated).toFixed(1),
    'server CPU': (row) => `${cpuMs(row).toFixed(1)} ms`,
    floor: ({ floorMs }) => `${floorMs.toFixed(1)} ms`,
    'above it': (row) => `${(cpuMs(row) - row.floorMs).toFixed(1)} ms`,
    times: (row) => (cpuMs(row) / row.floorMs).toFixed(1),
    'Postgres CPU': ({ saturated }) => `${perIdentification(saturated, 'postgresCpuMs').toFixed(1)} ms`,
    'round trips': ({ saturated }) => perIdentification(saturated, 'queries').toFixed(1),
    'peak memory': ({ peakRssMb }) => `${peakRssMb.toFixed(0)} MB`,
  };
  printSection('For each identification, at saturation', table(rows, columns, ''));
}

/** One server at a time, taking turns with its own floor. */
export async function variants(plan: Plan, names = Object.keys(VARIANTS)): Promise<void> {
  const rows: Row[] = [];
  for (const [name, variant] of Object.entries(VARIANTS).filter(([each]) => names.includes(each))) {
    if (variant === softhsm && !existsSync(SOFTHSM_MODULE)) {
      console.log(`Skipped ${name}: there is no ${SOFTHSM_MODULE}. Install softhsm2.`);
      continue;
    }
    progress(`Measuring ${name}`);
    rows.push(await measure(name, variant, plan));
    while (plan.cleanups.length > 0) await plan.cleanups.pop()?.();
  }
  printRows(rows);
}
