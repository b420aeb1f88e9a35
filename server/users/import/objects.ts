import { isObject } from '../../platform/json.js';
import {
  columnOf,
  simplify,
  VALUE_SEPARATOR,
  type Column,
  type ColumnFinder,
  type Content,
  type Source,
  type SourceRow,
} from './columns.js';

const ADDRESS_KEYS = ['address', 'currentaddress', 'legaladdress', 'osoite'];
const COMPANY_KEYS = ['companies', 'company', 'yritykset', 'yritys'];
const PERSON_KEYS = ['person', 'attributes'];
export const GROUP_KEYS = [...ADDRESS_KEYS, ...COMPANY_KEYS, ...PERSON_KEYS];
const SIGNS_OF_PERSON = ['hetu', 'satu', 'person_identifier', 'family_name', ...PERSON_KEYS];
const MAX_IGNORED = 50;

function textOf(value: unknown, column?: Column): string | undefined {
  if (value === null || value === undefined) return '';
  if (typeof value === 'string') return value;
  if (Array.isArray(value) && column?.definition) {
    const texts = value.map((item) => textOf(item));
    return texts.includes(undefined) ? undefined : texts.join(VALUE_SEPARATOR);
  }
  if (typeof value === 'boolean') return column?.field === 'locked' ? String(value) : undefined;
  // A longer number has lost digits in parsing.
  return typeof value === 'number' && Number.isSafeInteger(value) ? String(value) : undefined;
}

/** Inside a company, `name` and `street` are the company's. */
function columnIn(company: number, key: string, definedColumnOf?: ColumnFinder): Column | undefined {
  if (company === 0) return columnOf(key) ?? definedColumnOf?.(key);
  const column = [columnOf(`company ${key}`), columnOf(`yrityksen ${key}`), columnOf(key)].find(
    (each) => each?.company,
  );
  return column && { ...column, company };
}

/** Whether there is an object with a username and a person's identifier or family name, at any depth. */
export function holdsUser(value: unknown): boolean {
  const pending = [value];
  for (const each of pending) {
    if (typeof each !== 'object' || each === null) continue;
    const fields = isObject(each) ? Object.keys(each).map((key) => columnOf(key)?.field ?? simplify(key)) : [];
    if (fields.includes('username') && fields.some((field) => SIGNS_OF_PERSON.includes(field))) return true;
    for (const inner of Object.values(each)) pending.push(inner);
  }
  return false;
}

/** `users show` says `locked` of a user in a lockout too. Sent back, that must not lock them for good. */
export function isInLockout(user: Record<string, unknown>): boolean {
  return user.lockedByOperator === false && Boolean(user.lockedUntil);
}

/** Turns one user's object into cells. Its keys are column names; addresses and companies may be nested. */
export function contentOf(user: unknown, ignored: Set<string>, definedColumnOf?: ColumnFinder): Content {
  const content: Content = { cells: [], faults: [] };

  function read(object: unknown, path: string, company: number, within: 'user' | 'part' | 'address'): void {
    if (!isObject(object)) {
      content.faults.push({ column: path || undefined, cause: 'is not an object' });
      return;
    }
    for (const [key, value] of Object.entries(object)) {
      if (key === 'locked' && isInLockout(object)) continue;
      const heading = path ? `${path}.${key}` : key;
      const group = typeof value === 'object' && value !== null && within !== 'address' ? simplify(key) : '';
      if (ADDRESS_KEYS.includes(group)) read(value, heading, company, 'address');
      else if (within === 'user' && PERSON_KEYS.includes(group)) read(value, heading, 0, 'part');
      else if (within === 'user' && COMPANY_KEYS.includes(group)) {
        [value].flat().forEach((each, index) => read(each, `${heading}[${index}]`, index + 1, 'part'));
      } else {
        const column =
          within === 'address'
            ? columnIn(company, key === 'number' ? 'street_number' : key)
            : columnIn(company, key, definedColumnOf);
        const text = textOf(value, column);
        if (column && text !== undefined) content.cells.push({ column: { ...column, heading }, text });
        else if (column) content.faults.push({ column: heading, cause: 'is not text; put it in quotes' });
        else if (holdsUser(value))
          content.faults.push({ column: heading, cause: 'holds a user; move it to the list of users' });
        else if (ignored.size < MAX_IGNORED) ignored.add(heading);
      }
    }
  }

  read(user, '', 0, 'user');
  return content;
}

/** For JSON that has been parsed already, and so has no line numbers. */
export function objectSource(
  users: readonly unknown[],
  name: string,
): { rows(finder?: ColumnFinder): SourceRow[] } & Source {
  const ignored = new Set<string>();
  const rows = (finder?: ColumnFinder): SourceRow[] =>
    users.map((user, index) => ({ place: `user ${index + 1}`, ...contentOf(user, ignored, finder) }));
  return { name, ignored, rows };
}
