import type { Cell, Content, Fault, Field } from './columns.js';
import { REQUIRED, splitLine, type Header } from './csv-header.js';

/** A HETU, a SATU, an eIDAS identifier or a password hash, right or slightly wrong. */
const MARK_OF_USER = /\b\d{6}[-+–A-FU-Y]\d{3}[\dA-Y]\b|\b\d{8}[A-Y]\b|\b[A-Z]{2}\/[A-Z]{2}\/\S*\d|\$argon2/i;

/** No neighbour's value passes these columns' checks, so a value here shows that the cells before it are in place. */
const SELF_CHECKING: Field[] = [
  'hetu',
  'satu',
  'person_identifier',
  'date_of_birth',
  'code',
  'totp_secret',
  'password_hash',
  'gender',
  'level',
  'locked',
  'business_id',
  'lei',
];

/** A spreadsheet keeps 15 digits of a number, and writes zeros for the rest. */
const CUT_TO_15_DIGITS = /^[1-9]\d{14}00+$/;

/** A line end was lost between the header and a user. */
export function hasUserInHeader({ headings }: Header): boolean {
  return headings.some((heading) => MARK_OF_USER.test(heading));
}

export function looksLikeUser(line: string, { columns, delimiter }: Header): boolean {
  // The time in a short title, as in "Export 211226-0930", has the form of a HETU.
  const isTitle = /^\p{L}+( \p{L}+)? [\w-]+[,;|\s]*$/u.test(line);
  if (MARK_OF_USER.test(line)) return !isTitle;
  const values = splitLine(line, delimiter);
  const isFilled = (group: Field[]): boolean =>
    columns.some((column, index) => column && group.includes(column.field) && values[index]);
  // A row of explanations or of group headings fills the columns too, but hardly has such a number.
  return /\d{4}/.test(line) && REQUIRED.filter(isFilled).length >= REQUIRED.length - 1;
}

/** A script that writes an argon2 hash without quotes splits it at its two commas. */
function rejoinHash(values: string[]): string[] {
  const at = values.findIndex((value) => /^\$argon2\w+\$(v=\d+\$)?[mtp]=\d+$/.test(value));
  return at < 0 ? values : values.toSpliced(at, 3, values.slice(at, at + 3).join(','));
}

/** Empty cells past the header's end are either padding, or what a stray separator has pushed out. */
function isOnlyPadded(values: string[], { columns }: Header): boolean {
  const last = columns.findLastIndex((column, index) => column && values[index]);
  const field = columns[last]?.field;
  if (!field) return false;
  const endsInRequired = last === values.findLastIndex(Boolean) && REQUIRED.flat().includes(field);
  return endsInRequired || SELF_CHECKING.includes(field);
}

function faultOfShape(values: string[], header: Header): string | undefined {
  const { headings, delimiter, padding } = header;
  const named = headings.findLastIndex(Boolean) + 1;
  const hasUnnamedValue = values.findLastIndex(Boolean) >= named;
  if (values.length > headings.length && (hasUnnamedValue || !isOnlyPadded(values, header))) {
    return (
      `has ${values.length} cells where the header has ${headings.length}; ` +
      'put quotes round a value that holds the separator, or remove the surplus cells'
    );
  }
  if (hasUnnamedValue || (padding && values.at(-1)?.includes(padding.charAt(0)))) {
    return 'has more cells than the header has names; put quotes round a value that holds the separator, or name the column';
  }
  // Two stray quotes make one cell of all the rows between them.
  const holdsRow = (value: string): boolean =>
    value.includes('\n') && value.split(delimiter).length >= (MARK_OF_USER.test(value) ? 2 : headings.length);
  return values.some(holdsRow) ? 'has an unclosed quote, which takes in the next line' : undefined;
}

export function contentOfLine(given: string[], header: Header): Content {
  const values = header.delimiter === ',' ? rejoinHash(given) : given;
  const cause = faultOfShape(values, header);
  if (cause) return { cells: [], faults: [{ cause }] };

  const faults: Fault[] = [];
  const cells: Cell[] = [];
  for (const [index, column] of header.columns.entries()) {
    if (!column) continue;
    const value = values[index] ?? '';
    if (CUT_TO_15_DIGITS.test(value)) {
      const cause = 'may be a number that a spreadsheet has rounded to 15 digits; if it is right, write it as ="123"';
      faults.push({ column: column.heading, cause });
    }
    // ="0012" is how exports keep a spreadsheet from dropping the zeros.
    cells.push({ column, text: value.replace(/^="(.*)"$/, '$1') });
  }
  return { cells, faults };
}
