// Runs one throwaway server for the test API, and clears it away when standard input closes. That happens however
// the test process ends, also when it is killed.
import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { freePort } from '../platform/free-port.js';
import type { Order, Receipt } from './instance.cjs';

const MAX_OUTPUT_LENGTH = 8000;
const PORT_ATTEMPTS = 3;

const input = createInterface({ input: process.stdin });
let server: ChildProcess | undefined;
let isEnding = false;

function end(): void {
  isEnding = true;
  server?.kill();
}

/** Resolves when the server has ended, with its last output. */
async function serve({ bin, env: given, port: fixedPort, setup }: Order, home: string): Promise<string> {
  const port = fixedPort ?? (await freePort());
  const own = { FTN_MODE: 'test', FTN_HOME: home, PORT: String(port) };
  const env = { FTN_ISSUER: `http://127.0.0.1:${port}`, ...given, ...own };
  const setupFile = typeof setup === 'string' ? setup : join(home, 'setup.json');
  if (typeof setup !== 'string') writeFileSync(setupFile, JSON.stringify(setup));
  if (isEnding) return '';

  const child = (server = spawn(process.execPath, [bin, 'serve', '--setup', setupFile], { env }));
  let output = '';
  let isReady = false;
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-MAX_OUTPUT_LENGTH);
      if (isReady || !output.includes('ftn-idp is ready')) return;
      isReady = true;
      process.stdout.write(`${JSON.stringify({ issuer: env.FTN_ISSUER, home, port, env } satisfies Receipt)}\n`);
    });
  }
  const [, signal] = (await once(child, 'close')) as [number | null, string | null];
  // A server that was killed has left its Postgres running. Any command stops it on the way out.
  if (signal) spawnSync(process.execPath, [bin, 'brokers', 'list'], { env, stdio: 'ignore' });
  return isReady ? '' : output;
}

async function keep(order: Order): Promise<void> {
  const home = mkdtempSync(join(tmpdir(), 'ftn-idp-sandbox-'));
  try {
    for (let attempt = 1; ; attempt++) {
      const failure = await serve(order, home);
      // Only a program that asks for this very number can take the port before the server does.
      const mayRetry = !order.port && attempt < PORT_ATTEMPTS && failure.includes('the port is in use');
      if (!mayRetry) return void process.stderr.write(failure);
    }
  } finally {
    rmSync(home, { recursive: true, force: true, maxRetries: 3 });
    process.stdin.destroy();
  }
}

for (const stream of [process.stdout, process.stderr]) stream.on('error', end);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, end);
input.once('close', end).once('line', (line) => void keep(JSON.parse(line) as Order));
