import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { OperatorError } from '../../platform/errors.js';
import { columnOf, type Column, type Field } from './columns.js';

const DELIMITERS = [',', ';', '\t', '|'];
const HEADER_SEARCH = { lines: 50, characters: 65_536 };

export const LENIENT: Options = { relax_column_count: true, relax_quotes: true, trim: true, record_delimiter: '\n' };

const PASSWORD: Field[] = ['password', 'password_hash'];

/** A file needs one column of each group, but one of users to invite has no password. */
export const REQUIRED: Field[][] = [
  ['username'],
  PASSWORD,
  ['hetu', 'satu', 'person_identifier'],
  ['family_name'],
  ['first_names'],
];

export interface Header {
  delimiter: string;
  /** Other separators that end the line. A spreadsheet that took each line for one cell adds its own. */
  padding: string;
  headings: string[];
  columns: (Column | undefined)[];
}

export interface FirstHeader extends Header {
  linesAbove: string[];
  /** Where the text after the header begins. */
  end: number;
}

function cellsOf(line: string, delimiter: string): string[] {
  try {
    return parse(line, { ...LENIENT, delimiter })[0] ?? [];
  } catch {
    return [];
  }
}

/** A spreadsheet that took a line for one cell saves it in quotes. */
export function unwrap(values: string[], delimiter: string): string[] {
  const [first = ''] = values;
  const isWholeLine = first.includes(delimiter) && !first.includes('\n') && !values.slice(1).some(Boolean);
  const inner = isWholeLine ? cellsOf(first, delimiter) : [];
  return inner.length >= REQUIRED.length - 1 ? inner : values;
}

export function splitLine(line: string, delimiter: string): string[] {
  return unwrap(cellsOf(line, delimiter), delimiter);
}

export function headerOf(headings: string[], delimiter: string, padding: string): Header {
  return { delimiter, padding, headings, columns: headings.map(columnOf) };
}

/** A column of codes, or an unknown heading such as `passwd`, shows that the file was meant to have passwords. */
function hasSignOfFactors({ headings, columns }: Header): boolean {
  return columns.some((column, index) =>
    column
      ? ['code', 'totp_secret'].includes(column.field)
      : /^pass$|passw|pwd|salasan|l.sen/i.test(headings[index] ?? ''),
  );
}

/** The first name of each required group that the header lacks. */
export function missingFrom(header: Header): string[] {
  const { columns } = header;
  const needed = REQUIRED.filter((group) => group !== PASSWORD || hasSignOfFactors(header));
  const missing = needed.filter((group) => !columns.some((column) => column && group.includes(column.field)));
  return missing.flatMap((group) => group.slice(0, 1));
}

function readAsHeader(line: string, delimiter: string): Header {
  const ending = /(?<![,;|])([,;|])\1*$/.exec(line.trimEnd())?.[0] ?? '';
  const padding = ending.includes(delimiter) ? '' : ending;
  const bare = padding ? line.trimEnd().slice(0, -padding.length) : line;
  return headerOf(splitLine(bare, delimiter), delimiter, padding);
}

/** The header is the first line that names every required column, under any delimiter. */
export function findHeader(text: string, name: string): FirstHeader {
  const matches = [...text.slice(0, HEADER_SEARCH.characters).matchAll(/([^\r\n]*)(?:\r*\n|\r|$)/g)];
  const linesAbove: string[] = [];
  let nearest = { line: 0, known: 0, missing: [''] };
  for (const { 0: whole, 1: line = '', index } of matches.slice(0, HEADER_SEARCH.lines)) {
    for (const header of DELIMITERS.map((delimiter) => readAsHeader(line, delimiter))) {
      const missing = missingFrom(header);
      if (missing.length === 0) return { ...header, linesAbove, end: index + whole.length };
      const known = new Set(header.columns.flatMap((column) => column?.field ?? [])).size;
      if (known > nearest.known) nearest = { line: linesAbove.length + 1, known, missing };
    }
    linesAbove.push(line);
  }
  if (nearest.known < 2) {
    throw new OperatorError(
      `${name} does not begin as JSON, and has no header in its first ${HEADER_SEARCH.lines} lines. ` +
        'Put this line above the users: username,password,code,hetu,family_name,first_names',
    );
  }
  const names = nearest.missing.join(', ');
  throw new OperatorError(
    `The header on line ${nearest.line} of ${name} has no column for: ${names}. Add or rename the columns.`,
  );
}
