import type { Core } from '../../app.js';
import { formatFinnishTime } from '../../platform/finnish-time.js';
import { searchRecords, type FoundRecord, type Whom } from '../../audit/search.js';
import type { Person } from '../../ftn/attributes.js';
import { messageOf, OperatorError } from '../../platform/errors.js';
import { decodeText, readAtMost } from '../../platform/files.js';
import { usernameKey } from '../../users/username.js';
import { createUsers } from '../../users/users.js';
import { boundsOf, notePruned, type PeriodOptions } from './period.js';
import { parseIdentifier, recordSearch } from '../disclosure.js';
import { printNote, printResult, table } from '../output.js';
import { withExistingCore } from '../run.js';

export interface SearchOptions extends PeriodOptions {
  trace?: string;
  broker?: string;
  user?: string;
  hetu?: string;
  type?: string;
  limit: string;
  json?: boolean;
}

export const MAX_SEARCH_LIMIT = 100_000;
const REFERENCE_LENGTH = 8;

/** A username may have been removed and given to someone else; the search then shows both, each with their own ID. */
async function whomOfUser(core: Core, user: string): Promise<Whom> {
  const account = await createUsers(core).find(user);
  if (!account && /^\d{6}\D\d{3}\w$/.test(user)) return { subject: core.audit.subjectOf(personOf(user)) };
  const userIds = [user.toLowerCase(), ...(account ? [account.id] : [])];
  return { userIds, account: core.audit.accountOf(usernameKey(user)) };
}

/** A typing error must not look like a person without events. */
function personOf(identifier: string): Pick<Person, 'HETU' | 'SATU' | 'PersonIdentifier'> {
  try {
    return parseIdentifier(identifier);
  } catch (error) {
    throw new OperatorError(`The identifier ${messageOf(error)}. Check it for a typing error.`);
  }
}

function summaryOf(record: FoundRecord): string {
  const { serviceName, serviceType, level, purpose, attributes, address, reason, detail } = record;
  const facts = { service: serviceName, type: serviceType, level: level?.replace(/.*\//, ''), purpose, attributes };
  return Object.entries({ ...facts, address, ...detail, userIds: undefined, '--reason': reason })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${/[\s"]/.test(String(value)) ? JSON.stringify(value) : String(value)}`)
    .join(' ');
}

const COLUMNS = {
  'Finnish time': (record: FoundRecord) => formatFinnishTime(new Date(record.time)),
  reference: (record: FoundRecord) => record.traceId.slice(0, REFERENCE_LENGTH).toUpperCase(),
  event: (record: FoundRecord) => record.type,
  actor: (record: FoundRecord) => record.actor,
  broker: (record: FoundRecord) => record.brokerId,
  'user ID': (record: FoundRecord) => record.userId,
  details: summaryOf,
};

const MAX_INPUT_BYTES = 4096;

async function readPipedIdentifier(): Promise<string> {
  return decodeText(await readAtMost(process.stdin, 'Standard input', MAX_INPUT_BYTES), 'Standard input');
}

export async function search(options: SearchOptions): Promise<void> {
  const limit = Number(options.limit);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_SEARCH_LIMIT)
    throw new OperatorError(`--limit must be a whole number from 1 to ${MAX_SEARCH_LIMIT}.`);
  const bounds = boundsOf(options);
  const user = options.user?.trim();
  const identifier = (options.hetu === '-' ? await readPipedIdentifier() : options.hetu)?.trim();
  // A script's unset variable must not turn into a search for everything.
  for (const [flag, value] of Object.entries({ user, hetu: identifier, trace: options.trace?.trim() }))
    if (value === '') throw new OperatorError(`--${flag} is empty. Give it a value, or leave it out.`);
  const person = identifier ? personOf(identifier) : undefined;

  const { records, more } = await withExistingCore(async (core) => {
    const whom = person ? { subject: core.audit.subjectOf(person) } : user ? await whomOfUser(core, user) : undefined;
    await recordSearch(core, 'audit.searched', identifier ?? user);
    if (bounds.start || bounds.end) await notePruned(core.db, bounds);
    const { trace, broker: brokerId, type } = options;
    return searchRecords(core.db, { trace, brokerId, whom, type, limit, ...bounds });
  });
  printResult(options, records, table(records, COLUMNS, 'No audit record matches.'));
  if (more) printNote(`These are the newest ${limit} matches. For earlier ones, raise --limit or give --to.`);
}
