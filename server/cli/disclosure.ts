// An operator's look at people's identifiers is recorded first, so that nothing is shown when that fails.
import type { Core } from '../app.js';
import type { Person } from '../ftn/attributes.js';
import { parseHetu } from '../ftn/hetu.js';
import { InvalidValue, parseEidasIdentifier } from '../ftn/identifier.js';
import { parseSatu } from '../ftn/satu.js';
import { userEvent } from '../users/rows.js';
import type { Account } from '../users/user.js';
import { operator } from './operator.js';

type Identifier = Pick<Person, 'HETU' | 'SATU' | 'PersonIdentifier'>;

export function parseIdentifier(text: string): Identifier {
  if (text.includes('/')) return { PersonIdentifier: parseEidasIdentifier(text) };
  return /^\d{8}\w$/.test(text) ? { SATU: parseSatu(text) } : { HETU: parseHetu(text).value };
}

function identifierIn(text: string): Identifier | undefined {
  try {
    return parseIdentifier(text.trim());
  } catch (error) {
    if (error instanceof InvalidValue) return undefined;
    throw error;
  }
}

/** Records a search whose text is a person's identifier, whether or not it finds anyone. */
export async function recordSearch(
  { db, audit }: Core,
  type: `${'audit' | 'user'}.searched`,
  text = '',
): Promise<void> {
  const identifier = identifierIn(text);
  if (identifier) await db.query(audit.record({ type, actor: operator(), subject: audit.subjectOf(identifier) }));
}

/** One record for all the accounts, so that listing a bank's customers does not add a record for each. */
export async function recordReveal({ db, audit }: Core, accounts: Account[]): Promise<void> {
  const [first, second] = accounts;
  if (!first) return;
  const detail = { users: accounts.length, userIds: accounts.map(({ id }) => id) };
  const event = second
    ? ({ type: 'user.revealed', actor: operator(), detail } as const)
    : userEvent(audit, 'user.revealed', operator(), first);
  await db.query(audit.record(event));
}
