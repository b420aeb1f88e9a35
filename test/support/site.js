import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { freePort } from '../../dist/server/platform/free-port.js';
import { runInPool, suitsPool } from './cli-pool.js';

export const BIN = fileURLToPath(new URL('../../bin/ftn-idp.js', import.meta.url));

export { freePort };

/** A folder that is removed after the run. */
export const scratchFolder = () => mkdtempSync(join(process.env.TEST_FOLDER, 'scratch-'));

export async function query(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** Returns the URL of a new database, by default an empty one. */
export async function createDatabase(template = 'template1') {
  const name = `test_${randomBytes(6).toString('hex')}`;
  await query(process.env.TEST_POSTGRES_URL, `CREATE DATABASE ${name} TEMPLATE ${template}`);
  return process.env.TEST_POSTGRES_URL.replace(/[^/]+$/, name);
}

/** Repeats `check` until it no longer throws, and returns its result. */
export async function eventually(check, timeoutMs = 20_000) {
  for (const deadline = Date.now() + timeoutMs; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Runs a program to its end, and gives `{ status, stdout, stderr }` whatever the status. */
export function runProgram(file, args, { input = '', ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(file, args, { maxBuffer: 2 ** 28, timeout: 120_000, ...options }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/**
 * One deployment: a database, a home folder and a master key, with the real CLI and any number of real servers.
 * `env` may be a function of the port. A variable set to '' is unset: `DATABASE_URL: ''` gives an embedded Postgres.
 */
export async function createSite(env = {}) {
  const port = await freePort();
  const settings = typeof env === 'function' ? env(port) : env;
  const site = {
    port,
    servers: [],
    /** The program that commands and servers are started from. */
    bin: BIN,
    env: {
      PATH: process.env.PATH,
      PORT: String(port),
      FTN_ISSUER: `http://127.0.0.1:${port}`,
      FTN_HOME: scratchFolder(),
      FTN_MASTER_KEY: randomBytes(32).toString('base64'),
      DATABASE_URL: settings.DATABASE_URL ?? (await createDatabase()),
      ...settings,
    },
  };
  site.issuer = site.env.FTN_ISSUER || `http://localhost:${port}`;
  site.home = site.env.FTN_HOME;

  site.sql = (text, values) => query(site.env.DATABASE_URL, text, values);

  /** Writes a file into the home folder and returns its path. */
  site.file = (name, content) => {
    writeFileSync(
      join(site.home, name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
    return join(site.home, name);
  };

  /** Runs a command in a process of its own, for when the process is the subject. */
  site.spawn = (args, { input, env: extra } = {}) =>
    runProgram(process.execPath, [site.bin, ...args], { input, cwd: site.home, env: { ...site.env, ...extra } });

  /** Gives `{ status, stdout, stderr }`, from a process that has loaded the CLI already where that comes to the same. */
  site.run = (args, options = {}) => {
    const commandEnv = { ...site.env, ...options.env };
    const isPooled = site.bin === BIN && options.input === undefined && suitsPool(args, commandEnv);
    return isPooled ? runInPool(args, { cwd: site.home, env: commandEnv }) : site.spawn(args, options);
  };

  /** Runs a command that must succeed, and parses its `--json` output. */
  site.cli = async (...args) => {
    const { status, stdout, stderr } = await site.run([...args, '--json']);
    if (status !== 0) throw new Error(`ftn-idp ${args.join(' ')} failed: ${stderr}`);
    return JSON.parse(stdout);
  };

  /** The bill of all time, since a month may turn during a test. */
  site.bill = (...args) => site.cli('audit', 'report', '--from', '2020-01', ...args);

  /** Starts a server and waits until it listens. A further instance needs `{ PORT }`. */
  site.serve = async (extra = {}, args = []) => {
    const serverEnv = { ...site.env, ...extra };
    const child = spawn(process.execPath, [site.bin, 'serve', ...args], {
      cwd: site.home,
      env: serverEnv,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const exited = once(child, 'close');
    const server = {
      pid: child.pid,
      origin: `http://127.0.0.1:${serverEnv.PORT}`,
      output: '',
      /** Resolves with the exit status. */
      async stop(signal = 'SIGTERM') {
        child.kill(signal);
        return (await exited)[0];
      },
    };
    site.servers.push(server);
    await new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.setEncoding('utf8').on('data', (text) => {
          server.output += text;
          if (text.includes('ftn-idp is ready')) resolve();
        });
      }
      exited.then(() => reject(new Error(`The server ended at start:\n${server.output}`)), reject);
    });
    return server;
  };

  site.stop = () => Promise.all(site.servers.map((server) => server.stop()));
  return site;
}

const SHAPING_THE_TEMPLATE = /^(DATABASE_URL|FTN_MASTER_KEY.*|FTN_RSA_BITS|FTN_ARGON2.*)$/;

/** Like `createSite`, but from a copy of a database that has its mode's keys and seeds, which are slow to make. */
export async function createPreparedSite(env = {}) {
  const settingsAt = typeof env === 'function' ? env : () => env;
  const settings = settingsAt(1);
  if (Object.keys(settings).some((name) => SHAPING_THE_TEMPLATE.test(name))) return createSite(env);
  const { name, masterKey } = JSON.parse(process.env.TEST_TEMPLATES)[settings.FTN_MODE || 'test'];
  const prepared = { DATABASE_URL: await createDatabase(name), FTN_MASTER_KEY: masterKey };
  return createSite((port) => ({ ...prepared, ...settingsAt(port) }));
}

/** A site with one running server, as `site.server`. */
export async function startSite(env) {
  const site = await createPreparedSite(env);
  site.server = await site.serve();
  return site;
}
