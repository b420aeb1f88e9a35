import { table } from '../server/cli/output.js';
import { sql } from '../server/platform/database.js';
import { startBaseline } from './baseline/start.js';
import { createDriver, STEPS, type Identify } from './driver.js';
import { basicOperations, measureFloor, oidcOperations } from './floor.js';
import { arriveAt, joined, percentile, perIdentification, rateOf, saturate, type Stretch } from './load.js';
import type { Population } from './population.js';
import { startProduct } from './product.js';
import { printCosts, printSection, printTargets, progress, type Measured } from './report.js';
import type { Cleanups, System } from './system.js';

export interface Plan {
  population: Population;
  rounds: number;
  seconds: number;
  cleanups: Cleanups;
}

interface Contender {
  system: System;
  identify: Identify;
  stretches: Stretch[];
}

const MEMORY_TARGET_MB = 200;

const WARM_UP_TURNS = 20;

async function contenderOf(system: System): Promise<Contender> {
  return { system, identify: await createDriver(system), stretches: [] };
}

/** In turns too, because V8 drops the optimised code of a server that stands idle while another warms up. */
async function warmUp(contenders: Contender[], { seconds }: Plan, turns = WARM_UP_TURNS): Promise<void> {
  progress('Warming up');
  for (let turn = 0; turn < turns; turn++)
    for (const { system, identify } of contenders) await saturate(system, identify, seconds);
}

/** Takes turns, so that a change in the machine's speed falls on all alike. */
async function alternate(contenders: Contender[], plan: Plan, between?: () => Promise<unknown>): Promise<void> {
  for (let round = 1; round <= plan.rounds; round++) {
    progress(`Round ${round} of ${plan.rounds}`);
    for (const { system, identify, stretches } of contenders)
      stretches.push(await saturate(system, identify, plan.seconds));
    await between?.();
  }
}

async function resultOf({ system, stretches }: Contender): Promise<Measured> {
  return { system, saturated: joined(stretches), peakRssMb: (await system.usage()).peakRssMb };
}

function ratioOf(name: 'cpuMs' | 'postgresCpuMs', over: Measured, under: Measured): number {
  return perIdentification(over.saturated, name) / perIdentification(under.saturated, name);
}

function atHalfOfSaturation({ system, identify, stretches }: Contender, plan: Plan): Promise<Stretch> {
  progress(`Half of saturation for ${system.name}`);
  return arriveAt(system, identify, rateOf(joined(stretches)) / 2, plan.rounds * plan.seconds);
}

/** In one stretch, like the half that it is compared with: each short turn begins with a burst at a cold server. */
function atSaturation({ system, identify }: Contender, plan: Plan): Promise<Stretch> {
  progress(`Saturation for ${system.name}`);
  return saturate(system, identify, plan.rounds * plan.seconds);
}

export async function compare(plan: Plan): Promise<void> {
  progress('Setting up');
  const product = await contenderOf(await startProduct('ftn-idp', plan.population, plan.cleanups));
  const baseline = await contenderOf(await startBaseline(plan.population, plan.cleanups));
  const operations = await basicOperations(plan.population);
  await warmUp([product, baseline], plan);
  const cryptography = [operations.password, ...oidcOperations(operations)];
  const floors: number[] = [];
  await alternate([product, baseline], plan, async () =>
    floors.push(await measureFloor(cryptography, plan.seconds / 2)),
  );
  const [ourHalf, ourFull] = [await atHalfOfSaturation(product, plan), await atSaturation(product, plan)];
  await warmUp([baseline], plan, 5);
  const theirHalf = await atHalfOfSaturation(baseline, plan);
  const [ours, theirs] = [await resultOf(product), await resultOf(baseline)];

  printCosts([ours, theirs]);
  const floor = floors.reduce((sum, each) => sum + each) / floors.length;
  const overFloor = ({ saturated }: Measured): string => (perIdentification(saturated, 'cpuMs') / floor).toFixed(2);
  console.log(
    `\nThe floor is ${floor.toFixed(1)} ms. ftn-idp takes ${overFloor(ours)} times that, and the baseline ${overFloor(theirs)}.`,
  );

  const latency = (stretch: Stretch) => (step: (typeof STEPS)[number]) =>
    [0.5, 0.99].map((fraction) => percentile(stretch, step, fraction).toFixed(1)).join(' / ');
  const columns = {
    step: String,
    'ftn-idp': latency(ourHalf),
    baseline: latency(theirHalf),
    'ftn-idp, saturated': latency(ourFull),
  };
  printSection("p50 / p99 in ms, at half of each one's own saturation", table(STEPS, columns, ''));

  const [gain, postgres] = [ratioOf('cpuMs', theirs, ours), ratioOf('postgresCpuMs', ours, theirs)];
  const tokenGrowth = percentile(ourFull, 'token', 0.99) / percentile(ourHalf, 'token', 0.99);
  const trips = perIdentification(ours.saturated, 'queries');
  printTargets([
    ["1.8 times the baseline's identifications per CPU second", `${gain.toFixed(2)} times`, gain >= 1.8],
    ['At most 11 round trips', trips.toFixed(1), trips <= 11],
    ['No more Postgres CPU than the baseline', `${postgres.toFixed(2)} times`, postgres <= 1],
    ['Under 200 MB resident', `${ours.peakRssMb.toFixed(0)} MB`, ours.peakRssMb < MEMORY_TARGET_MB],
    ['Ready in under 2 s', `${(ours.system.readyMs / 1000).toFixed(2)} s`, ours.system.readyMs < 2000],
    ["The token's p99 at most doubles at saturation", `${tokenGrowth.toFixed(2)} times`, tokenGrowth <= 2],
  ]);
}

/** Scans of the tables that grow. Postgres publishes its counts about once a second. */
async function sequentialScans({ db }: System): Promise<number> {
  const [row] = await db.query<{ scans: string }>(sql`
    SELECT sum(seq_scan) AS scans FROM pg_stat_user_tables
    WHERE relname IN ('users', 'logins', 'login_failures', 'oidc_grants', 'used_ids')
      OR relid IN (SELECT relid FROM pg_partition_tree('audit_events'))`);
  return Number(row?.scans);
}

export async function scale(plan: Plan): Promise<void> {
  progress('Setting up a million users, which takes some minutes');
  const start = (users: number, brokers: number): Promise<System> =>
    startProduct(`${users} users, ${brokers} brokers`, { ...plan.population, users, brokers }, plan.cleanups);
  const systems = [await start(100_000, 50), await start(1_000_000, 500)] as const;
  const [small, large] = [await contenderOf(systems[0]), await contenderOf(systems[1])];
  await warmUp([large, small], plan);
  const scansBefore = await sequentialScans(large.system);
  await alternate([large, small], plan);
  const scans = (await sequentialScans(large.system)) - scansBefore;
  const [tenth, whole] = [await resultOf(small), await resultOf(large)];

  printCosts([tenth, whole]);
  const costOf = ({ saturated }: Measured): number =>
    perIdentification(saturated, 'cpuMs') + perIdentification(saturated, 'postgresCpuMs');
  const growth = costOf(whole) / costOf(tenth);
  printTargets([
    ['Server and Postgres CPU within 10% of that with a tenth', `${growth.toFixed(2)} times`, growth <= 1.1],
    ['No sequential scan', String(scans), scans === 0],
  ]);
}

export async function soak(plan: Plan): Promise<void> {
  progress('Setting up');
  const contender = await contenderOf(await startProduct('ftn-idp', plan.population, plan.cleanups));
  await warmUp([contender], plan);
  const { system, identify, stretches } = contender;
  const written = async (): Promise<{ wal: number; audit: number }> => {
    const [row] = await system.db.query<{ wal: number; audit: number }>(sql`
      SELECT (pg_current_wal_lsn() - '0/0')::float8 AS wal,
        (sum(pg_total_relation_size(relid)) + pg_total_relation_size('audit_seals'))::float8 AS audit
      FROM pg_partition_tree('audit_events')`);
    return row ?? { wal: NaN, audit: NaN };
  };
  const before = await written();
  const memory: number[] = [];
  for (let minute = 1; minute <= 10; minute++) {
    progress(`Minute ${minute} of 10`);
    stretches.push(await saturate(system, identify, 60));
    memory.push((await system.usage()).rssMb);
  }
  const [result, after] = [await resultOf(contender), await written()];

  printCosts([result]);
  const kilobytes = (name: 'wal' | 'audit'): string =>
    ((after[name] - before[name]) / 1000 / result.saturated.timings.length).toFixed(1);
  console.log(
    `\nEach identification wrote ${kilobytes('wal')} kB of WAL, and grew the audit trail by ${kilobytes('audit')} kB.`,
  );
  printSection('Resident MB after each minute', memory.map((megabytes) => megabytes.toFixed(0)).join('  '));
  const growth = Math.max(...memory.slice(5)) / Math.max(...memory.slice(0, 5));
  printTargets([
    ['Under 200 MB resident', `${result.peakRssMb.toFixed(0)} MB`, result.peakRssMb < MEMORY_TARGET_MB],
    ['Flat: the last five minutes within 5% of the first', `${growth.toFixed(2)} times`, growth <= 1.05],
  ]);
}
