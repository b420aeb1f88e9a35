import type { Company } from '../../ftn/attributes.js';
import type { Mode } from '../../platform/config.js';
import { looksLikeHash, parseHash, parsePassword } from '../passwords.js';
import { parseCode, parseTotpSecret, type SecondFactor } from '../second-factor.js';
import type { UserDraft } from '../user.js';
import { parseUsername } from '../username.js';
import { readCompany, readPerson } from './attributes.js';
import type { Cell, Fault, Field } from './columns.js';
import { readDefined } from './defined.js';
import { fieldsOf, textOf, type Fields } from './fields.js';
import { parseFlag, parseLevel } from './values.js';

const MAX_COMPANIES = 50;

const FACTOR_FIELDS: Field[] = ['password', 'password_hash', 'code', 'totp_secret'];

function readPassword(fields: Fields, mode: Mode): UserDraft['password'] | undefined {
  if (!fields.has('password_hash')) {
    return fields.required('password', (text) =>
      looksLikeHash(text.trim()) ? { hash: parseHash(text.trim()) } : { plain: parsePassword(text, mode) },
    );
  }
  if (fields.has('password')) fields.fault('password', 'is given beside a password hash; keep one');
  return fields.optional('password_hash', (text) => ({ hash: parseHash(text) }));
}

/** Production takes a user without one, who can log in once enrolled. */
function readSecondFactor(fields: Fields, mode: Mode): SecondFactor | undefined {
  if (!fields.has('totp_secret')) {
    return fields[mode === 'test' ? 'required' : 'optional']('code', (text) => parseCode(text, mode));
  }
  if (fields.has('code')) fields.fault('code', 'is given beside a TOTP secret; keep one');
  return fields.optional('totp_secret', (text) => parseTotpSecret(text, mode));
}

function readCompanies(cells: Cell[], faults: Fault[]): Company[] {
  const filled = cells.filter((cell) => cell.column.company > 0 && textOf(cell));
  const numbers = [...new Set(filled.map(({ column }) => column.company))].sort((a, b) => a - b);
  if (numbers.length > MAX_COMPANIES) {
    faults.push({ cause: `has more than ${MAX_COMPANIES} companies` });
    return [];
  }
  return numbers.flatMap((number) => readCompany(fieldsOf(cells, number, faults)) ?? []);
}

/** A row that lacks nothing but one of the names is likely to be a person who has no other. */
function adviseOnOneName(fields: Fields, faults: Fault[]): void {
  const [fault, another] = faults;
  if (!fault || another) return;
  const names = [fields.text('family_name'), fields.text('first_names')].filter((name) => /\p{L}/u.test(name));
  if (names.length === 1) fault.cause += '. For a person who has only one name, give it as both family and first name';
}

/** Checks everything in one user's cells. There is a draft only when there are no faults. */
export function readDraft(
  cells: Cell[],
  mode: Mode,
  now: Date,
): { draft?: UserDraft; username?: string; faults: Fault[] } {
  const faults: Fault[] = [];
  const fields = fieldsOf(cells, 0, faults);
  const username = fields.required('username', parseUsername);
  // A row without any factor is of a user to invite. One that has only a code has lost its password.
  const hasFactors = FACTOR_FIELDS.some((field) => fields.has(field));
  const password = hasFactors ? readPassword(fields, mode) : undefined;
  const secondFactor = hasFactors ? readSecondFactor(fields, mode) : undefined;
  const person = readPerson(fields, mode, now);
  const defined = readDefined(cells, fields);
  if (person && defined) person.defined = defined;
  const companies = readCompanies(cells, faults);
  // A fixed code stands in for any means, as the seeded users' code does.
  const usualLevel = secondFactor?.fixedCode ? 'high' : 'substantial';
  const assurance = fields.optional('level', (text) => parseLevel(text, mode)) ?? usualLevel;
  const lockedByOperator = fields.optional('locked', parseFlag) ?? false;
  adviseOnOneName(fields, faults);
  if (faults.length > 0 || !username || !person) return { username, faults };
  return {
    username,
    faults,
    draft: { username, password, secondFactor, person, companies, assurance, lockedByOperator },
  };
}
