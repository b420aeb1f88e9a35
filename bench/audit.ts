import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { openCore, type Core } from '../server/app.js';
import { createAuditTrail } from '../server/audit/trail.js';
import { table } from '../server/cli/output.js';
import { HOUR, later } from '../server/platform/clock.js';
import { loadConfig } from '../server/platform/config.js';
import { sql } from '../server/platform/database.js';
import { createLogger } from '../server/platform/logger.js';
import { fillMonth, monthStart, RECORDS_A_MONTH } from './audit-fill.js';
import type { ExitUsage } from './exit-probe.js';
import { BIN, productionEnv } from './product.js';
import { printSection, progress } from './report.js';
import { createSite, postgresCpuMs, type Cleanups, type Site } from './system.js';

const TELL_USAGE = new URL('exit-probe.js', import.meta.url).href;

type Environment = Record<string, string>;

const seconds = (milliseconds: number): string => `${(milliseconds / 1000).toFixed(2)} s`;

/** Runs a command as an operator does, and throws its output away. */
async function run(env: Environment, args: string[]): Promise<ExitUsage> {
  const child = spawn(process.execPath, ['--import', TELL_USAGE, BIN, ...args], {
    env,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  const [errors, usage] = [text(child.stdio[2] as Readable), text(child.stdio[3] as Readable)];
  await once(child, 'close');
  if (child.exitCode !== 0) throw new Error(`ftn-idp ${args.join(' ')} failed:\n${await errors}`);
  return JSON.parse(await usage) as ExitUsage;
}

async function timed<T>(site: Site, work: () => Promise<T>): Promise<{ result: T; wall: string; postgres: string }> {
  const [started, cpuBefore] = [performance.now(), postgresCpuMs(site)];
  const result = await work();
  return { result, wall: seconds(performance.now() - started), postgres: seconds(postgresCpuMs(site) - cpuBefore) };
}

async function commandsFor({ db }: Core, month: Date, sealsADay: number): Promise<Record<string, string[]>> {
  const [sample] = await db.query<{ trace: string; person: string; head: string }>(sql`
    SELECT left(trace_id, 8) AS trace, user_id AS person,
      (SELECT number || ':' || mac FROM audit_seals ORDER BY number DESC OFFSET ${sealsADay} LIMIT 1) AS head
    FROM audit_events WHERE id = ${3 * 100_000}`);
  if (!sample) throw new Error('The trail has not been filled.');
  return {
    "a month's bill": ['report', '--month', month.toISOString().slice(0, 7)],
    'search by trace': ['search', '--trace', sample.trace],
    'search by user': ['search', '--user', sample.person],
    'search by broker': ['search', '--broker', 'broker-3'],
    'verify since a day ago': ['verify', '--since', sample.head],
    verify: ['verify'],
    export: ['export'],
  };
}

async function measureCommands(site: Site, env: Environment, commands: Record<string, string[]>): Promise<string> {
  const rows = [];
  for (const [name, args] of Object.entries(commands)) {
    progress(name);
    rows.push({ name, ...(await timed(site, () => run(env, ['audit', ...args]))) });
  }
  return table(
    rows,
    {
      command: ({ name }) => name,
      time: ({ wall }) => wall,
      'command CPU': ({ result }) => seconds(result.cpuMs),
      'Postgres CPU': ({ postgres }) => postgres,
      'peak memory': ({ result }) => `${result.peakRssMb.toFixed(0)} MB`,
    },
    '',
  );
}

/** Grows one trail by a million records a month, and measures the audit commands at each of the sizes. */
export async function auditTrail(
  { millions, sealSize }: { millions: number[]; sealSize: number },
  cleanups: Cleanups,
): Promise<void> {
  const sealsADay = Math.round(RECORDS_A_MONTH / sealSize / 30);
  const site = await createSite(cleanups);
  const env = productionEnv(site);
  await run(env, ['migrate']);
  const core = await openCore({ config: loadConfig(env), log: createLogger('error', 'stderr') });
  cleanups.push(() => core.close());

  const months = Math.max(...millions);
  const first = monthStart(core.clock(), -months);
  for (let filled = 1; filled <= months; filled++) {
    progress(`Filling month ${filled} of ${months}`);
    await fillMonth(core, monthStart(first, filled - 1), sealSize);
    if (!millions.includes(filled)) continue;
    const results = await measureCommands(site, env, await commandsFor(core, first, sealsADay));
    printSection(`With ${(filled * RECORDS_A_MONTH).toLocaleString('en')} records`, results);
  }

  const clock = (): Date => later(monthStart(first, 1), core.config.auditRetentionMs + HOUR);
  const { result, wall, postgres } = await timed(site, () => createAuditTrail({ ...core, clock }).prune());
  printSection('Pruning the oldest month', `${result} records in ${wall}, with ${postgres} of Postgres CPU`);
}
