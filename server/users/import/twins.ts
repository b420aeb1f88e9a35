import { identifierOf } from '../../ftn/attributes.js';
import { sql, type Queryable } from '../../platform/database.js';
import { findRows } from '../rows.js';
import type { UserDraft } from '../user.js';
import { apostropheVariants, usernameKey } from '../username.js';
import { isSamePerson } from './changes.js';

const isNumber = (username: string): boolean => /^\d+$/.test(username);

const withoutZeros = (number: string): string => number.replace(/^0+(?=\d)/, '');

function causeOf(username: string, twin: string, where: string): string {
  if (!isNumber(username)) return `differs only in its apostrophe from the same person's username ${where}; use one`;
  return twin.length > username.length
    ? `is the same person's username ${where} without its leading zeros; a spreadsheet may have dropped them`
    : `is the same person's username ${where} with more leading zeros; remove the one that lost them`;
}

/**
 * Finds new usernames that the same person has already, but for leading zeros or the kind of apostrophe. Such a row
 * would make a second account and leave the real one as it was. The finder remembers the drafts of earlier calls.
 */
export function twinFinder(db: Queryable): (newcomers: UserDraft[]) => Promise<Map<UserDraft, string>> {
  const earlier = new Map<string, string>();
  let paddedLengths: number[] | undefined;

  async function readPaddedLengths(): Promise<number[]> {
    const rows = await db.query<{ length: number }>(
      sql`SELECT DISTINCT length(username_key) FROM users WHERE username_key >= '0' AND username_key < '1'`,
    );
    return rows.map(({ length }) => length);
  }

  function spellingsOf({ username }: UserDraft): string[] {
    const key = usernameKey(username);
    const bare = withoutZeros(key);
    const all = isNumber(key)
      ? [bare, ...(paddedLengths ?? []).map((length) => bare.padStart(length, '0'))]
      : apostropheVariants(key);
    return all.filter((spelling) => spelling !== key);
  }

  function twinInFile({ username, person }: UserDraft): string | undefined {
    if (!isNumber(username)) return undefined;
    const account = `${withoutZeros(username)} ${identifierOf(person)}`;
    const twin = earlier.get(account);
    if (twin === undefined) earlier.set(account, username);
    return twin === username ? undefined : twin;
  }

  return async (newcomers) => {
    if (newcomers.some(({ username }) => isNumber(username))) paddedLengths ??= await readPaddedLengths();
    const spellings = newcomers.flatMap(spellingsOf);
    const stored = spellings.length > 0 ? await findRows(db, spellings) : undefined;
    const causes = new Map<UserDraft, string>();
    for (const draft of newcomers) {
      const inFile = twinInFile(draft);
      const inStore = spellingsOf(draft).find((key) => {
        const row = stored?.get(key);
        return row && isSamePerson(row.person, draft.person);
      });
      if (inStore) causes.set(draft, causeOf(draft.username, inStore, 'in the database'));
      else if (inFile) causes.set(draft, causeOf(draft.username, inFile, 'on an earlier line'));
    }
    return causes;
  };
}
