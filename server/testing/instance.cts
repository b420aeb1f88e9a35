import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { join } from 'node:path';

/** What the keeper process is told. */
export interface Order {
  bin: string;
  env: Record<string, string | undefined>;
  port?: number;
  /** The path of a setup file, or its content. */
  setup: string | object;
}

/** What the keeper answers when the server is ready. */
export interface Receipt {
  issuer: string;
  home: string;
  port: number;
  env: Record<string, string | undefined>;
}

export interface Instance extends Receipt {
  /** Runs a command, and resolves with its `--json` output. */
  run<Result>(args: string[]): Promise<Result>;
  /** An unused path in the home folder. */
  newPath(): string;
  asFile(content: string): Promise<string>;
  refuseIfStopped(): void;
  stop(): Promise<void>;
}

const BIN = join(__dirname, '../../../bin/ftn-idp.js');

/** The test suite's own settings, its DATABASE_URL above all, must not reach the sandbox. */
const NOT_INHERITED = /^(FTN_.*|PG.*|NODE_OPTIONS|NODE_TEST_CONTEXT|NODE_V8_COVERAGE|DATABASE_URL|PORT|HOST)$/;

function run({ env }: Receipt, args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(process.execPath, [BIN, ...args], { env, maxBuffer: 2 ** 28 }, (error, stdout, stderr) => {
      if (error) reject(new Error(`ftn-idp ${args.slice(0, 2).join(' ')} failed: ${stderr.trim() || error.message}`));
      else resolve(stdout);
    });
    child.stdin?.end();
  });
}

export async function startInstance(order: Omit<Order, 'bin'>): Promise<Instance> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name)));
  // In a process group of its own, so that it can still clear up when the test's whole group is killed.
  const keeper = spawn(process.execPath, [join(__dirname, 'keeper.js')], { env, detached: true, windowsHide: true });
  const handles = [keeper, ...([keeper.stdin, keeper.stdout, keeper.stderr] as unknown as Socket[])];
  const ended = new Promise<void>((resolve) => keeper.once('close', () => resolve()));
  keeper.stdin.on('error', () => undefined);
  keeper.stdin.write(`${JSON.stringify({ ...order, bin: BIN, env: { ...env, ...order.env } } satisfies Order)}\n`);

  const receipt = await new Promise<Receipt>((resolve, reject) => {
    let [line, failure] = ['', ''];
    keeper.once('error', reject);
    keeper.stderr.setEncoding('utf8').on('data', (text: string) => (failure += text));
    keeper.stdout.setEncoding('utf8').on('data', (text: string) => {
      if ((line += text).endsWith('\n')) resolve(JSON.parse(line) as Receipt);
    });
    void ended.then(() => reject(new Error(`The sandbox did not start:\n${failure.trim()}`)));
  });
  // A suite that forgets to stop it still ends.
  for (const handle of handles) handle.unref();

  let isStopped = false;
  function refuseIfStopped(): void {
    // A command would make a new database in the folder that is gone.
    if (isStopped) throw new Error('This sandbox has been stopped. Start another with startSandbox().');
  }
  const newPath = (): string => join(receipt.home, randomUUID());

  return {
    ...receipt,
    refuseIfStopped,
    newPath,
    async asFile(content) {
      refuseIfStopped();
      const path = newPath();
      await writeFile(path, content);
      return path;
    },
    async run(args) {
      refuseIfStopped();
      return JSON.parse(await run(receipt, [...args, '--json'])) as never;
    },
    stop() {
      isStopped = true;
      for (const handle of handles) handle.ref();
      keeper.stdin.end();
      return ended;
    },
  };
}
