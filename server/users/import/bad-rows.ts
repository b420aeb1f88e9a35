import { OperatorError } from '../../platform/errors.js';
import type { Fault, SourceRow } from './columns.js';

const MAX_KEPT = 100;
const MAX_IN_MESSAGE = 50;

export interface RowFault extends Fault, Pick<SourceRow, 'place' | 'line'> {}

/** Keeps the first faults and counts all, since one wrong column is a fault on every row. */
export class FaultList {
  readonly first: RowFault[] = [];
  count = 0;
  rowCount = 0;

  add({ place, line }: SourceRow, faults: Fault[]): void {
    if (faults.length === 0) return;
    this.rowCount++;
    this.count += faults.length;
    this.first.push(...faults.slice(0, MAX_KEPT - this.first.length).map((fault) => ({ place, line, ...fault })));
  }
}

function describe(source: string, { first, count, rowCount }: FaultList): string {
  const lines = first
    .slice(0, MAX_IN_MESSAGE)
    .map(({ place, column, cause }) => `  ${place}${column ? `, column ${column}` : ''}: ${cause}.`);
  if (count > lines.length) lines.push(`These are the first ${lines.length} of ${count} faults.`);
  const rows = rowCount === 1 ? '1 bad row' : `${rowCount} bad rows`;
  return `${source} has ${rows}:\n${lines.join('\n')}\nNothing was imported. Correct the file and try again.`;
}

export class BadRows extends OperatorError {
  constructor(
    source: string,
    readonly faults: FaultList,
  ) {
    super(describe(source, faults));
  }
}
