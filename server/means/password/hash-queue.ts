import { availableParallelism } from 'node:os';
import { Refusal } from '../../platform/errors.js';
import { generalProblems } from '../../platform/problems.js';

export interface HashQueue {
  /** Runs the work in its turn. Rejects at once with the `overloaded` refusal when the queue is full. */
  run<T>(work: () => Promise<T>): Promise<T>;
  refuseIfFull(): void;
  use(): { running: number; waiting: number };
}

/** One of libuv's threads and one core are left free, so that token signing never waits behind hashes. */
export function hashConcurrency(
  threads = Number(process.env.UV_THREADPOOL_SIZE) || 4,
  cores = availableParallelism(),
): number {
  return Math.max(1, Math.min(threads, cores) - 1);
}

export function createHashQueue(limit: number, concurrency = hashConcurrency()): HashQueue {
  const waiting: (() => void)[] = [];
  let running = 0;

  function refuseIfFull(): void {
    if (waiting.length >= limit) throw new Refusal(generalProblems.overloaded);
  }

  return {
    refuseIfFull,
    use: () => ({ running, waiting: waiting.length }),
    async run(work) {
      refuseIfFull();
      if (running < concurrency) running++;
      else await new Promise<void>((resolve) => waiting.push(resolve));
      try {
        return await work();
      } finally {
        // The slot passes straight to the next in line, so that a newcomer cannot take it.
        const next = waiting.shift();
        if (next) next();
        else running--;
      }
    },
  };
}
