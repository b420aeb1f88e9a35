import { OperatorError } from '../../platform/errors.js';
import { findRows, inBatches, type Row, type UserParts } from '../rows.js';
import type { UserDraft } from '../user.js';
import { usernameKey } from '../username.js';
import { BadRows, FaultList } from './bad-rows.js';
import { changesTo, isSamePerson, keepingOwnFactors, meetsOwnFactors } from './changes.js';
import type { Fault, Source, SourceRow } from './columns.js';
import { readDraft } from './draft.js';
import { isNullMarker } from './leftovers.js';
import { twinFinder } from './twins.js';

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
  keptOwnFactors: number;
  passwords: PlainPassword[];
  /** The headings of columns where a null marker was read as an empty cell. */
  nullColumns: Set<string>;
}

export function draftOf({ config, clock }: UserParts, row: SourceRow): ReturnType<typeof readDraft> {
  if (row.cells.length === 0 && row.faults.length > 0) return { faults: row.faults };
  const read = readDraft(row.cells, config.mode, clock());
  if (row.faults.length === 0) return read;
  const further = read.faults.filter(({ column }) => !row.faults.some((fault) => fault.column === column));
  return { username: read.username, faults: [...row.faults, ...further] };
}

export const ANOTHER_PERSON =
  'belongs to a user with another identifier; if that has changed, give --change-identifiers';

/** New factors beside a new identifier may mean another person, whom the kept factors would then identify. */
const OWN_FACTORS =
  'belongs to a user who has chosen their own factors; leave the factors out if this is the same person, and otherwise remove the user first';

function count(parts: UserParts, checked: Checked, row: SourceRow, given: UserDraft, stored?: Row): void {
  if (meetsOwnFactors(given, stored)) checked.keptOwnFactors++;
  const draft = keepingOwnFactors(given, stored);
  const { plain, hash } = draft.password ?? {};
  const isChanged = stored && changesTo(stored, draft, hash, parts.sealer).length > 0;
  const countedAs = stored ? (isChanged ? 'updated' : 'unchanged') : 'added';
  checked.counts[countedAs]++;
  const isEnrolled = stored?.totpSecret ?? stored?.passkeys ?? (parts.config.mode === 'test' && stored?.fixedCode);
  if (!draft.secondFactor && !isEnrolled) checked.withoutSecondFactor++;
  if (plain !== undefined) {
    checked.passwords.push({ key: usernameKey(draft.username), plain, storedHash: stored?.passwordHash, countedAs });
  }
  for (const { column, text } of row.cells) if (isNullMarker(text)) checked.nullColumns.add(column.heading);
}

function identityFault(draft: UserDraft, stored: Row | undefined, changeIdentifiers = false): string | undefined {
  if (!stored || isSamePerson(stored.person, draft.person)) return undefined;
  if (!changeIdentifiers) return ANOTHER_PERSON;
  return meetsOwnFactors(draft, stored) ? OWN_FACTORS : undefined;
}

function hasCodeLostZeros({ secondFactor }: UserDraft, stored?: Row): boolean {
  const [given, kept] = [secondFactor?.fixedCode, stored?.fixedCode];
  return Boolean(given && kept && given.length < kept.length && Number(given) === Number(kept));
}

/** Reads the whole source and compares it with the stored users, writing nothing. Throws `BadRows`. */
export async function checkSource(
  parts: UserParts,
  source: Source,
  { changeIdentifiers, onRows }: { changeIdentifiers?: boolean; onRows: (count: number) => void },
): Promise<Checked> {
  const counts = { added: 0, updated: 0, unchanged: 0 };
  const checked: Checked = { counts, withoutSecondFactor: 0, keptOwnFactors: 0, passwords: [], nullColumns: new Set() };
  const faults = new FaultList();
  const findTwins = twinFinder(parts.db);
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
    const drafts = results.flatMap(({ draft }) => draft ?? []);
    const storedRows = await findRows(
      parts.db,
      drafts.map(({ username }) => username),
    );
    const storedOf = (draft: UserDraft): Row | undefined => storedRows.get(usernameKey(draft.username));
    const isNewcomer = (draft: UserDraft): boolean => {
      const stored = storedOf(draft);
      return !stored || !isSamePerson(stored.person, draft.person);
    };
    const twins = await findTwins(drafts.filter(isNewcomer));
    for (const { row, draft, found } of results) {
      const stored = draft && storedOf(draft);
      const cause = draft && (twins.get(draft) ?? identityFault(draft, stored, changeIdentifiers));
      if (cause) found.push({ column: headingOf(row, 'username'), cause });
      if (draft && hasCodeLostZeros(draft, stored)) {
        found.push({ column: headingOf(row, 'code'), cause: 'is the stored code without its leading zeros' });
      }
      faults.add(row, found);
      if (draft && faults.count === 0) count(parts, checked, row, draft, stored);
    }
    onRows((rowCount += batch.length));
  }
  if (faults.count > 0) throw new BadRows(source.name, faults);
  if (rowCount === 0) throw new OperatorError(`${source.name} has no users in it. Check that it is the right file.`);
  return checked;
}

function headingOf(row: SourceRow, field: string): string {
  return row.cells.find(({ column }) => column.field === field)?.column.heading ?? field;
}
