import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { readDefinitions } from '../../attributes/store.js';
import type { Actor } from '../../audit/event.js';
import type { Queryable } from '../../platform/database.js';
import { OperatorError } from '../../platform/errors.js';
import { hashPassword, loadVerifier, noPasswordHash } from '../passwords.js';
import { findRows, inBatches, insertRows, updateRows, writeInBulk } from '../rows.js';
import type { NewRow, RowUpdate, UserParts } from '../rows.js';
import { usernameKey } from '../username.js';
import { changesTo, isSamePerson, keepingOwnFactors } from './changes.js';
import { checkSource, draftOf, type Checked, type Counts } from './check.js';
import { definedColumns, type Source, type SourceRow } from './columns.js';

export type Progress = (step: string, done: number, total?: number) => void;

export interface ImportOptions {
  actor: Actor;
  dryRun?: boolean;
  /** Lets a row give an existing username another HETU, SATU or eIDAS identifier. */
  changeIdentifiers?: boolean;
  /** Called before anything is written, and may throw to stop the import. */
  approve?: (counts: Counts) => Promise<void>;
  progress?: Progress;
}

export interface ImportResult extends Counts {
  /** These cannot log in until they are enrolled or have used an invitation. */
  withoutSecondFactor: number;
  /** Users who have chosen their factors, so that those in their rows were not stored. Absent when there was none. */
  keptOwnFactors?: number;
  ignoredColumns: string[];
  /** Where a null marker was read as an empty cell. Absent when there was none. */
  nullColumns?: string[];
}

/** Hashes the passwords that are new or differ from the stored ones, and corrects the counts by the latter. */
async function hashPasswords(
  { config }: UserParts,
  { passwords, counts }: Checked,
  { dryRun, progress }: ImportOptions,
): Promise<Map<string, string>> {
  const verify = await loadVerifier();
  const hashes = new Map<string, string>();
  const remaining = passwords.values();
  let done = 0;
  async function work(): Promise<void> {
    for (const { key, plain, storedHash, countedAs } of remaining) {
      if (storedHash === undefined || !(await verify(storedHash, plain))) {
        if (!dryRun) hashes.set(key, await hashPassword(plain, config.passwords));
        if (countedAs === 'unchanged') {
          counts.unchanged--;
          counts.updated++;
        }
      }
      if (!dryRun || storedHash) progress?.('Hashing passwords', ++done, dryRun ? undefined : passwords.length);
    }
  }
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return hashes;
}

export class ChangedMeanwhile extends OperatorError {
  constructor() {
    super('A user in the file was activated, added or removed meanwhile. Nothing was imported; try again.');
  }
}

async function writeBatch(
  parts: UserParts,
  tx: Queryable,
  batch: SourceRow[],
  hashes: Map<string, string>,
  { actor, changeIdentifiers }: ImportOptions,
): Promise<{ added: number; updated: number }> {
  const drafts = batch.flatMap((row) => draftOf(parts, row).draft ?? []);
  const storedRows = await findRows(
    tx,
    drafts.map((draft) => draft.username),
  );
  const inserts: NewRow[] = [];
  const updates: RowUpdate[] = [];
  for (const given of drafts) {
    const key = usernameKey(given.username);
    const stored = storedRows.get(key);
    const draft = keepingOwnFactors(given, stored);
    const { password, ...rest } = draft;
    const hash = password && (password.hash ?? hashes.get(key));
    // A password was left unhashed only if its user was stored then.
    const wasRemoved = !stored && password && !hash;
    const isAnotherPerson = stored && !changeIdentifiers && !isSamePerson(stored.person, draft.person);
    if (wasRemoved || isAnotherPerson) throw new ChangedMeanwhile();
    const passwordHash = hash ?? stored?.passwordHash ?? noPasswordHash(parts.config.passwords);
    const row = { ...rest, id: stored?.id ?? randomUUID(), passwordHash };
    const changed = stored ? changesTo(stored, draft, hash, parts.sealer) : [];
    if (!stored) inserts.push(row);
    else if (changed.length > 0) updates.push({ row, changed });
  }
  if ((await insertRows(parts, tx, inserts, actor)) < inserts.length) throw new ChangedMeanwhile();
  if ((await updateRows(parts, tx, updates, actor)) < updates.length) throw new ChangedMeanwhile();
  return { added: inserts.length, updated: updates.length };
}

/**
 * Makes the stored users match the source's rows, all or nothing. The source is read twice, to check and to write,
 * so that memory holds one batch of users at a time and the transaction waits for no hashing.
 */
export async function importUsers(parts: UserParts, given: Source, options: ImportOptions): Promise<ImportResult> {
  const definedColumnOf = definedColumns(await readDefinitions(parts.db));
  const source = { ...given, rows: () => given.rows(definedColumnOf) };
  const { changeIdentifiers, progress } = options;
  const onRows = (count: number): void => progress?.('Checking rows', count);
  const checked = await checkSource(parts, source, { changeIdentifiers, onRows });
  const hashes = await hashPasswords(parts, checked, options);
  const { counts, withoutSecondFactor } = checked;
  const nullColumns = checked.nullColumns.size > 0 ? [...checked.nullColumns] : undefined;
  const keptOwnFactors = checked.keptOwnFactors || undefined;
  const notes = { withoutSecondFactor, keptOwnFactors, ignoredColumns: [...source.ignored], nullColumns };
  if (options.dryRun || counts.added + counts.updated === 0) return { ...counts, ...notes };

  await options.approve?.(counts);
  const total = counts.added + counts.updated + counts.unchanged;
  return writeInBulk(parts.db, total, async (tx) => {
    let [added, updated, done] = [0, 0, 0];
    for await (const batch of inBatches(source.rows())) {
      const written = await writeBatch(parts, tx, batch, hashes, options);
      added += written.added;
      updated += written.updated;
      progress?.('Storing users', (done += batch.length), total);
    }
    return { added, updated, unchanged: total - added - updated, ...notes };
  });
}
