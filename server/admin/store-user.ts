import type { Actor } from '../audit/event.js';
import { Refusal } from '../platform/errors.js';
import { BadRows } from '../users/import/bad-rows.js';
import { ANOTHER_PERSON } from '../users/import/check.js';
import type { Cell, Source, SourceRow } from '../users/import/columns.js';
import { textOf } from '../users/import/fields.js';
import { ChangedMeanwhile, importUsers, type ImportResult } from '../users/import/import.js';
import { isInLockout, objectSource } from '../users/import/objects.js';
import type { UserParts } from '../users/rows.js';
import { usernameKey } from '../users/username.js';
import { adminProblems as problems, InvalidMembers } from './problems.js';
import { accountState, type UserInput } from './schemas.js';

function withoutState(user: UserInput): object {
  const isState = (member: string): boolean =>
    Object.hasOwn(accountState.shape, member) || (isInLockout(user) && member === 'locked');
  return Object.fromEntries(Object.entries(user).filter(([member]) => !isState(member)));
}

/** An import of one row, whose username is that of the address. */
function sourceOf(username: string, user: UserInput): Source {
  const source = objectSource([withoutState(user)], 'The request');
  const named: Cell = { column: { field: 'username', company: 0, heading: 'username' }, text: username };
  function withUsername(row: SourceRow): SourceRow {
    const given = row.cells.filter((cell) => cell.column.field === 'username' && textOf(cell));
    const faults = given
      .filter((cell) => usernameKey(textOf(cell)) !== usernameKey(username))
      .map(({ column }) => ({ column: column.heading, cause: 'is not the username in the address' }));
    const cells = [given[0] ?? named, ...row.cells.filter((cell) => cell.column.field !== 'username')];
    return { ...row, cells, faults: [...row.faults, ...faults] };
  }
  return { ...source, rows: (definedColumnOf) => source.rows(definedColumnOf).map(withUsername) };
}

function refusalOf({ faults: { first } }: BadRows): Refusal {
  if (first.some(({ cause }) => cause === ANOTHER_PERSON)) return new Refusal(problems['admin-another-person']);
  const faults = first.map(({ column, cause }) => ({ member: column, detail: cause }));
  return new InvalidMembers(problems['admin-user-invalid'], faults);
}

/** Adds the user or brings the stored one up to date, by the import's own code. */
export async function storeUser(
  parts: UserParts,
  username: string,
  user: UserInput,
  options: { actor: Actor; changeIdentifiers: boolean },
): Promise<ImportResult> {
  const store = (): Promise<ImportResult> => importUsers(parts, sourceOf(username, user), options);
  try {
    // Another instance may have added or removed the user between the check and the write.
    return await store().catch((error: unknown) => {
      if (error instanceof ChangedMeanwhile) return store();
      throw error;
    });
  } catch (error) {
    if (error instanceof ChangedMeanwhile) throw new Refusal(problems['admin-busy']);
    throw error instanceof BadRows ? refusalOf(error) : error;
  }
}
