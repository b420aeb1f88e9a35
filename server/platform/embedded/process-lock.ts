import { readFileSync } from 'node:fs';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE } from '../clock.js';
import { codeOf } from '../errors.js';
import { randomToken } from '../random.js';

/** Where /proc exists, this also sees through zombies and, given `program`, reused process IDs. */
export function isRunning(pid: number, program = ''): boolean {
  if (!Number.isInteger(pid) || pid <= 0) return false;
  try {
    if (process.platform !== 'linux') return process.kill(pid, 0);
    const [, name = '', state] = /\((.*)\) (\S)/s.exec(readFileSync(`/proc/${pid}/stat`, 'utf8')) ?? [];
    return state !== 'Z' && name.includes(program);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

const LONGEST_HOLD_MS = 2 * MINUTE;

async function removeIfAbandoned(path: string): Promise<void> {
  const read = (): Promise<string> => readFile(path, 'utf8').catch(() => '');
  const holder = await read();
  const [pid = 0, since = 0] = holder.split(' ').map(Number);
  const abandoned = !isRunning(pid) || Date.now() - since > LONGEST_HOLD_MS;
  if (holder && abandoned && holder === (await read())) await rm(path, { force: true });
}

/** Runs `work` in one process at a time. A holder that was killed does not block the others. */
export async function withProcessLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  const draft = `${path}.${randomToken()}`;
  for (let held = false; !held;) {
    await writeFile(draft, `${process.pid} ${Date.now()}`);
    try {
      await link(draft, path);
      held = true;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
      await removeIfAbandoned(path);
      await sleep(25);
    } finally {
      await rm(draft);
    }
  }
  try {
    return await work();
  } finally {
    await rm(path, { force: true });
  }
}
