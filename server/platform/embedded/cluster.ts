import { execFile, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { chown, mkdir, open, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { MINUTE } from '../clock.js';
import { OperatorError } from '../errors.js';
import { freeDatabasePort } from '../free-port.js';
import { isRunning } from './process-lock.js';
import { discardPrograms, locatePrograms, postgresAccount, type Account } from './programs.js';

export const DATABASE_USER = 'ftn';

interface Postmaster {
  pid: number;
  port: number;
  status: string;
}

/** What the last start used, kept beside the data. */
interface LastStart {
  port?: number;
  programs?: string;
}

/** A program started in `folder` reaches it by this path, even when its account may not enter the folders above. */
function reachablePath(folder: string, account: Account | undefined): string {
  return account && process.platform === 'linux' ? '/proc/self/cwd' : folder;
}

/** One Postgres data folder and its server process. The caller keeps other processes from using it meanwhile. */
export class Cluster {
  private readonly data: string;
  private readonly logFile: string;
  private readonly lastStartFile: string;

  constructor(private readonly folder: string) {
    this.data = join(folder, 'postgres');
    this.logFile = join(folder, 'postgres.log');
    this.lastStartFile = join(folder, 'postgres.json');
  }

  /** Returns the port. A server that is already running, perhaps left by a killed process, is taken over. */
  async ensureRunning(password: string): Promise<number> {
    const deadline = Date.now() + MINUTE;
    for (let starts = 0; Date.now() < deadline; await sleep(20)) {
      const postmaster = await this.postmaster();
      if (postmaster?.status === 'ready') return postmaster.port;
      if (postmaster) continue;
      // A start can fail for a moment: the port was just taken, or a killed server's children are still exiting.
      if (starts === 5) break;
      await sleep(200 * starts++);
      await this.start(password);
    }
    await this.discardLastPrograms();
    throw new OperatorError(`The embedded Postgres did not start. See ${this.logFile} for the reason.`);
  }

  async stop(): Promise<void> {
    const postmaster = await this.postmaster();
    if (postmaster) {
      process.kill(postmaster.pid, 'SIGINT');
      const deadline = Date.now() + MINUTE;
      while (isRunning(postmaster.pid) && Date.now() < deadline) await sleep(10);
    }
    await this.discardLastPrograms();
  }

  private async postmaster(): Promise<Postmaster | undefined> {
    const lines = (await readFile(join(this.data, 'postmaster.pid'), 'utf8').catch(() => '')).split('\n');
    const pid = Number(lines[0]);
    return isRunning(pid, 'postgres')
      ? { pid, port: Number(lines[3]), status: lines[7]?.trim() ?? 'starting' }
      : undefined;
  }

  private lastStart(): Promise<LastStart> {
    return readFile(this.lastStartFile, 'utf8')
      .then((text) => JSON.parse(text) as LastStart)
      .catch(() => ({}));
  }

  private async discardLastPrograms(): Promise<void> {
    const { programs } = await this.lastStart();
    if (programs) await discardPrograms(programs);
  }

  private async start(password: string): Promise<void> {
    await this.discardLastPrograms();
    const account = postgresAccount();
    const programs = await locatePrograms(account);
    // The same port again lets the pools of a running server reconnect.
    const port = await freeDatabasePort((await this.lastStart()).port);
    await writeFile(this.lastStartFile, JSON.stringify({ port, programs }));
    if (!existsSync(this.data)) await this.initialise(programs, account, password);
    if (account) await this.handOver(account);
    await rm(join(this.data, 'postmaster.pid'), { force: true });

    // The log leaves out error details, which can quote a row.
    const settings = { port, listen_addresses: '127.0.0.1', unix_socket_directories: '', log_error_verbosity: 'terse' };
    const options = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
    const log = await open(this.logFile, 'a', 0o600);
    const child = spawn(join(programs, 'bin', 'postgres'), ['-D', reachablePath(this.data, account), ...options], {
      ...account,
      cwd: this.data,
      env: { LC_ALL: 'C' },
      detached: true,
      stdio: ['ignore', log.fd, log.fd],
    });
    let ended = false;
    child
      .once('error', () => (ended = true))
      .once('exit', () => (ended = true))
      .unref();
    await log.close();
    while (!ended && !(await this.postmaster())) await sleep(10);
  }

  /** Builds the data folder aside, so that an interrupted first start leaves no half of one. */
  private async initialise(programs: string, account: Account | undefined, password: string): Promise<void> {
    const draft = join(this.folder, 'postgres.draft');
    await rm(draft, { recursive: true, force: true, maxRetries: 10 });
    const [data, passwordFile] = [join(draft, 'data'), join(draft, 'password')];
    await mkdir(data, { recursive: true, mode: 0o700 });
    await writeFile(passwordFile, password, { mode: 0o600 });
    if (account) for (const path of [draft, data, passwordFile]) await chown(path, account.uid, account.gid);
    const options = ['--auth=scram-sha-256', '--pwfile=../password', '--encoding=UTF8', '--locale=C', '--no-sync'];
    await promisify(execFile)(
      join(programs, 'bin', 'initdb'),
      [...options, `--username=${DATABASE_USER}`, `--pgdata=${reachablePath(data, account)}`],
      { ...account, cwd: data, env: { LC_ALL: 'C', TZ: 'UTC' } },
    );
    await rename(data, this.data);
    await rm(draft, { recursive: true });
  }

  /** A data folder that root has copied or restored belongs to root. */
  private async handOver({ uid, gid }: Account): Promise<void> {
    if ((await stat(this.data)).uid !== 0) return;
    for (const entry of [...(await readdir(this.data, { recursive: true })), '.'])
      await chown(join(this.data, entry), uid, gid);
  }
}
