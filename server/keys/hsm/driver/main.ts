// The driver: a process of its own for the vendor's library, so that a call which hangs or crashes takes neither the
// server nor the threads that hash passwords, and so that every recovery begins from nothing.
import { messageOf } from '../../../platform/errors.js';
import type { Driver, Reply, Request } from '../protocol.js';
import { openToken, type Token } from './token.js';

const LEAVE_WITHIN_MS = 5000;

let token: Token | undefined;
const running = new Set<Promise<unknown>>();

async function perform({ method, values }: Request): Promise<unknown> {
  if (method === 'open') return void (token = await openToken(...(values as Parameters<Driver['open']>)));
  if (!token) throw new Error('the token is not open');
  return (token.driver[method] as (...given: unknown[]) => Promise<unknown>)(...values);
}

async function replyTo(request: Request): Promise<Reply> {
  try {
    return { id: request.id, result: await perform(request) };
  } catch (error) {
    return { id: request.id, failure: messageOf(error), isLost: !(await token?.isWell(error)) };
  }
}

async function leave(): Promise<void> {
  // An ordinary exit would wait for a thread that hangs in the library.
  const end = (): void => void process.kill(process.pid, 'SIGKILL');
  setTimeout(end, LEAVE_WITHIN_MS);
  await Promise.all(running);
  await token?.close().catch(() => undefined);
  end();
}

process.on('message', (request: Request) => {
  const work = replyTo(request).then((reply) => {
    running.delete(work);
    if (process.connected) process.send?.(reply, undefined, {}, () => undefined);
  });
  running.add(work);
});
process.on('disconnect', () => void leave());
// A signal to the whole group must not take the keys from a server that is finishing its requests.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
