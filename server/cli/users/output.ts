import { SECOND } from '../../platform/clock.js';
import type { Progress } from '../../users/import/import.js';
import { print, printNote } from '../output.js';

export const TABLE_ROWS = 1000;

const QUIET_BELOW = 100;

export const formatCount = (count: number): string => count.toLocaleString('en');

/** Writes to standard error when a step begins and ends, and every two seconds between. Small jobs stay quiet. */
export function showProgress(): Progress {
  let last = { step: '', time: performance.now() };
  return (step, done, total) => {
    const isDue = performance.now() - last.time > 2 * SECOND;
    if (!isDue && (done < QUIET_BELOW || (step === last.step && done !== total))) return;
    last = { step, time: performance.now() };
    printNote(`${step}: ${formatCount(done)}${total ? ` of ${formatCount(total)}` : ''}`);
  };
}

/** Prints a JSON array of any length, an item a line, without holding it in memory. */
export async function printJsonArray<Item>(
  items: AsyncIterable<Item> | Iterable<Item>,
  toJson: (item: Item) => object,
): Promise<void> {
  let separator = '';
  await print('[');
  for await (const item of items) {
    if (!(await print(`${separator}\n  ${JSON.stringify(toJson(item))}`))) return;
    separator = ',';
  }
  await print(separator ? '\n]\n' : ']\n');
}
