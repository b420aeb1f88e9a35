import { OperatorError } from '../../platform/errors.js';
import { findRows, inBatches, type UserParts } from '../rows.js';
import type { UserDraft } from '../user.js';
import { usernameKey } from '../username.js';
import { changesTo, isSamePerson } from './changes.js';
import type { Fault, Source, SourceRow } from './columns.js';
import { readDraft } from './draft.js';

export interface RowFault extends Fault, Pick<SourceRow, 'place' | 'line'> {}

export class BadRows extends OperatorError {
  constructor(
    source: string,
    readonly faults: RowFault[],
  ) {
    const lines = faults.map(
      ({ place, column, cause }) => `  ${place}${column ? `, column ${column}` : ''}: ${cause}.`,
    );
    const count = new Set(faults.map((fault) => fault.place)).size;
    const rows = count === 1 ? '1 bad row' : `${count} bad rows`;
    super(`${source} has ${rows}:\n${lines.join('\n')}\nNothing was imported. Correct the file and try again.`);
  }
}

export interface Counts {
  added: number;
  updated: number;
  unchanged: number;
}

/** A password in the clear, whose hashing waits until the whole file is known to be good. */
export interface PlainPassword {
  key: string;
  plain: string;
  storedHash?: string;
  countedAs: keyof Counts;
}

export interface Checked {
  counts: Counts;
  withoutSecondFactor: number;
  passwords: PlainPassword[];
}

export function draftOf({ config, clock }: UserParts, row: SourceRow): ReturnType<typeof readDraft> {
  if (row.cells.length === 0 && row.faults.length > 0) return { faults: row.faults };
  const read = readDraft(row.cells, config.mode, clock());
  if (row.faults.length === 0) return read;
  const further = read.faults.filter(({ column }) => !row.faults.some((fault) => fault.column === column));
  return { username: read.username, faults: [...row.faults, ...further] };
}

/** Reads the whole source and compares it with the stored users, writing nothing. Throws `BadRows`. */
export async function checkSource(
  parts: UserParts,
  source: Source,
  { changeIdentifiers, onRows }: { changeIdentifiers?: boolean; onRows: (count: number) => void },
): Promise<Checked> {
  const checked: Checked = { counts: { added: 0, updated: 0, unchanged: 0 }, withoutSecondFactor: 0, passwords: [] };
  const faults: RowFault[] = [];
  const firstPlaces = new Map<string, string>();
  let rowCount = 0;

  function read(row: SourceRow): { row: SourceRow; draft?: UserDraft; found: Fault[] } {
    const { draft, username, faults: found } = draftOf(parts, row);
    const key = username && usernameKey(username);
    const first = key && firstPlaces.get(key);
    if (first) found.push({ column: headingOf(row, 'username'), cause: `is a duplicate of the username on ${first}` });
    else if (key) firstPlaces.set(key, row.place);
    return { row, draft, found };
  }

  for await (const batch of inBatches(source.rows())) {
    const results = batch.map(read);
    const storedRows = await findRows(
      parts.db,
      results.flatMap(({ draft }) => draft?.username ?? []),
    );
    for (const { row, draft, found } of results) {
      const key = usernameKey(draft?.username ?? '');
      const stored = storedRows.get(key);
      if (draft && stored && !changeIdentifiers && !isSamePerson(stored.person, draft.person)) {
        const cause = 'belongs to a user with another identifier; if that has changed, give --change-identifiers';
        found.push({ column: headingOf(row, 'username'), cause });
      }
      faults.push(...found.map((fault) => ({ place: row.place, line: row.line, ...fault })));
      if (!draft || faults.length > 0) continue;

      const { plain, hash } = draft.password;
      const isChanged = stored && changesTo(stored, draft, hash, parts.sealer).length > 0;
      const countedAs = stored ? (isChanged ? 'updated' : 'unchanged') : 'added';
      checked.counts[countedAs]++;
      if (!draft.secondFactor && !stored?.totpSecret) checked.withoutSecondFactor++;
      if (plain !== undefined) checked.passwords.push({ key, plain, storedHash: stored?.passwordHash, countedAs });
    }
    onRows((rowCount += batch.length));
  }
  if (faults.length > 0) throw new BadRows(source.name, faults);
  if (rowCount === 0) throw new OperatorError(`${source.name} has no users in it. Check that it is the right file.`);
  return checked;
}

function headingOf(row: SourceRow, field: string): string {
  return row.cells.find(({ column }) => column.field === field)?.column.heading ?? field;
}
