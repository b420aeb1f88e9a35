import { SECOND } from '../platform/clock.js';

const PATIENCE_MS = 2 * SECOND;

/**
 * Wraps a read of the database or the HSM so that it gives `undefined` when it fails or is slow. Callers share a read
 * that is under way, so watching a silent database does not fill the pool.
 */
export function probe<T>(read: () => Promise<T>): () => Promise<T | undefined> {
  let running: Promise<T | undefined> | undefined;
  return () => {
    const result = (running ??= read()
      .catch(() => undefined)
      .finally(() => (running = undefined)));
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, PATIENCE_MS, undefined);
      void result.then(resolve).finally(() => clearTimeout(timer));
    });
  };
}
