import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectDatabase, type Database } from '../server/platform/database.js';
import { useEmbeddedPostgres } from '../server/platform/embedded/postgres.js';
import { freePort } from '../server/platform/free-port.js';
import { createLogger } from '../server/platform/logger.js';
import { connect } from './browser.js';
import type { Population } from './population.js';
import type { Usage } from './probe.js';

/** A folder with a Postgres of its own, so that all its CPU time belongs to one server. Commits are durable. */
export interface Site {
  folder: string;
  db: Database;
}

export interface System extends Site {
  name: string;
  population: Population;
  port: number;
  /** That of a server which ends TLS itself, as PEM. */
  certificate?: string;
  readyMs: number;
  usage(): Promise<Usage & { postgresCpuMs: number }>;
}

/** What to undo at the end, last first. */
export type Cleanups = (() => Promise<unknown>)[];

export async function createSite(cleanups: Cleanups): Promise<Site> {
  const folder = await mkdtemp(join(tmpdir(), 'ftn-idp-bench-'));
  cleanups.push(() => rm(folder, { recursive: true, force: true }));
  const log = createLogger('error', 'stderr');
  const db = connectDatabase({ ...(await useEmbeddedPostgres(folder, log)), poolSize: 2, log });
  cleanups.push(() => db.close());
  return { folder, db };
}

const TICK_MS = 10;

/** Of the processes that `counts` chooses, and of their children that have ended. */
function cpuMsOf(counts: (pid: string, parent?: string) => boolean): number {
  let ticks = 0;
  for (const pid of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
        .replace(/^.*\) /s, '')
        .split(' ');
      if (counts(pid, fields[1])) ticks += fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
    } catch {
      // The process ended meanwhile.
    }
  }
  return ticks * TICK_MS;
}

export function postgresCpuMs({ folder }: Site): number {
  const postmaster = readFileSync(join(folder, '.data/postgres/postmaster.pid'), 'utf8').split('\n')[0];
  return cpuMsOf((pid, parent) => pid === postmaster || parent === postmaster);
}

export interface Launch {
  name: string;
  population: Population;
  args: string[];
  env: Record<string, string>;
  certificate?: string;
}

/** Starts a server with its log going to a file, and waits until it answers. */
export async function launch(
  site: Site,
  { name, population, args, env, certificate }: Launch,
  cleanups: Cleanups,
): Promise<System> {
  const port = await freePort();
  const logFile = join(site.folder, 'server.log');
  const log = openSync(logFile, 'a');
  const started = performance.now();
  const nodeOptions = [
    '--import',
    new URL('probe.js', import.meta.url).href,
    ...(process.env.BENCH_NODE_OPTIONS?.split(' ') ?? []),
  ];
  const child = spawn(process.execPath, [...nodeOptions, ...args], {
    env: { ...env, PORT: String(port) },
    stdio: ['ignore', log, log, 'ipc'],
  });
  closeSync(log);
  const exited = once(child, 'exit');
  cleanups.push(() => (child.kill(), exited));

  const connection = connect({ port, certificate });
  while (!(await connection.send('/jwks').catch(() => undefined))) {
    if (child.exitCode !== null || performance.now() - started > 60_000)
      throw new Error(`${name} did not start:\n${readFileSync(logFile, 'utf8')}`);
    await sleep(20);
  }

  async function usage(): ReturnType<System['usage']> {
    child.send('usage');
    const [own] = (await once(child, 'message')) as [Usage];
    // An HSM's driver is a child process.
    const cpuMs = own.cpuMs + cpuMsOf((_pid, parent) => parent === String(child.pid));
    return { ...own, cpuMs, postgresCpuMs: postgresCpuMs(site) };
  }

  return { ...site, name, population, port, certificate, readyMs: performance.now() - started, usage };
}
