import { fork } from 'node:child_process';
import { MINUTE, SECOND } from '../../platform/clock.js';
import { KeyUnavailable } from '../../platform/errors.js';
import type { Ask, Driver, Reply } from './protocol.js';

export const OPERATION_LIMIT_MS = 5 * SECOND;
const SLOW_LIMITS_MS: Partial<Record<keyof Driver, number>> = {
  open: 30 * SECOND,
  logIn: 30 * SECOND,
  generate: 2 * MINUTE,
};
const MAX_WAITING = 512;

/** The token is well, but did not do this. */
export class TokenRefusal extends KeyUnavailable {
  constructor(readonly reason: string) {
    super(`The HSM refused: ${reason}. Check FTN_HSM_TOKEN, and the keys in that token.`);
  }
}

export function outOfReach(reason: string): KeyUnavailable {
  return new KeyUnavailable(`Cannot use the HSM: ${reason}. Check the token, FTN_HSM_MODULE and FTN_HSM_TOKEN.`);
}

export interface DriverProcess {
  ask: Ask;
  hasEnded(): boolean;
  end(): void;
}

/** The process ends when the token fails or is silent, and when its parent ends. */
export function startDriver(): DriverProcess {
  const child = fork(new URL('./driver/main.js', import.meta.url), {
    // A vendor's library has variables of its own, and needs none of our secrets.
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(FTN_|DATABASE_URL|PG)/.test(name))),
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const waiting = new Map<number, (reply: Reply) => void>();
  let lastId = 0;
  let ending: string | undefined;

  function end(failure: string): void {
    ending ??= failure;
    for (const [id, settle] of waiting) settle({ id, failure, isLost: true });
    if (child.connected) child.disconnect();
    child.unref();
  }

  function giveUp(): void {
    end('it did not answer in time');
    child.kill('SIGKILL');
  }

  child.on('error', (error) => end(error.message));
  child.on('exit', (code, signal) => end(`its library ended the driver (${signal ?? code})`));
  child.on('message', (reply: Reply) => {
    if (reply.isLost) end(String(reply.failure));
    else waiting.get(reply.id)?.(reply);
  });

  function ask(method: keyof Driver, ...values: unknown[]): Promise<unknown> {
    if (ending) return Promise.reject(outOfReach(ending));
    if (waiting.size >= MAX_WAITING) return Promise.reject(outOfReach('too many operations are waiting for it'));
    const id = (lastId += 1);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(giveUp, SLOW_LIMITS_MS[method] ?? OPERATION_LIMIT_MS);
      waiting.set(id, ({ result, failure, isLost }) => {
        clearTimeout(timer);
        waiting.delete(id);
        if (failure === undefined) resolve(result);
        else reject(isLost ? outOfReach(failure) : new TokenRefusal(failure));
      });
      child.send({ id, method, values });
    });
  }

  return { ask: ask as Ask, hasEnded: () => ending !== undefined, end: () => end('the connection is closed') };
}
