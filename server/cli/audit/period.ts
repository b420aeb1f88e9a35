import { formatFinnishTime, parsePeriod, type Period } from '../../platform/finnish-time.js';
import { prunedThrough } from '../../audit/pruned.js';
import type { Queryable } from '../../platform/database.js';
import { OperatorError } from '../../platform/errors.js';
import { printNote } from '../output.js';

export interface PeriodOptions {
  month?: string;
  from?: string;
  to?: string;
}

function periodOf(flag: string, text: string | undefined): Period | undefined {
  if (text === undefined) return undefined;
  const period = parsePeriod(text);
  if (period) return period;
  throw new OperatorError(
    `${flag} "${text}" is not a date. Write it as 2026-05, 2026-05-31, 31.5.2026 or "2026-05-31 14:30".`,
  );
}

/** Both ends are included: `--to 2026-05-31` runs to the end of that day. */
export function boundsOf({ month, from, to }: PeriodOptions): Partial<Period> {
  if (month !== undefined) {
    const period = /^(\d{4}-\d\d?|\d\d?[./]\d{4})$/.test(month) ? parsePeriod(month) : undefined;
    if (!period) throw new OperatorError(`--month "${month}" is not a month. Write it as 2026-05.`);
    return period;
  }
  const [start, end] = [periodOf('--from', from)?.start, periodOf('--to', to)?.end];
  if (start && end && start >= end) throw new OperatorError('--from is later than --to. Swap them.');
  return { start, end };
}

/** Says so when the period reaches back to pruned records, and returns whether it does. */
export async function notePruned(db: Queryable, { start }: Partial<Period>): Promise<boolean> {
  const through = await prunedThrough(db);
  if (!through || (start && start > through)) return false;
  printNote(
    `Records up to ${formatFinnishTime(through)}, Finnish time, have been pruned, so this period is incomplete. Use an earlier report, an export or a backup.`,
  );
  return true;
}
