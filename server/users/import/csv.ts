import { Readable } from 'node:stream';
import { CsvError, parse, type Options } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { OperatorError } from '../../platform/errors.js';
import { columnOf, type Column, type Field, type Source, type SourceRow } from './columns.js';

const DELIMITERS = [',', ';', '\t', '|'];
const HEADER_SEARCH = { lines: 50, characters: 65_536 };
const MAX_ROW_BYTES = 65_536;
const CHUNK_CHARACTERS = 32_768;

const LENIENT: Options = { relax_column_count: true, relax_quotes: true, trim: true, record_delimiter: '\n' };

/** A file needs one column of each group. */
const REQUIRED: Field[][] = [
  ['username'],
  ['password', 'password_hash'],
  ['hetu', 'satu', 'person_identifier'],
  ['family_name'],
  ['first_names'],
];

interface Header {
  line: number;
  /** Where the text after the header begins. */
  end: number;
  delimiter: string;
  headings: string[];
  columns: (Column | undefined)[];
}

function splitLine(line: string, delimiter: string): string[] {
  try {
    return parseAll(line, { ...LENIENT, delimiter })[0] ?? [];
  } catch {
    return [];
  }
}

/** The header is the line that names the most columns, under the delimiter that makes it do so. */
function findHeader(text: string, name: string): Header {
  const lines = [...text.slice(0, HEADER_SEARCH.characters).matchAll(/([^\r\n]*)(?:\r*\n|\r|$)/g)];
  const candidates = lines.slice(0, HEADER_SEARCH.lines).flatMap((match, index) =>
    DELIMITERS.map((delimiter) => {
      const headings = splitLine(match[1] ?? '', delimiter);
      return {
        line: index + 1,
        end: match.index + match[0].length,
        delimiter,
        headings,
        columns: headings.map(columnOf),
      };
    }),
  );
  const known = ({ columns }: Header): number => new Set(columns.flatMap((column) => column?.field ?? [])).size;
  const header = candidates.reduce((best, each) => (known(each) > known(best) ? each : best));
  if (known(header) < 2) {
    throw new OperatorError(
      `${name} does not begin as JSON, and has no header in its first ${HEADER_SEARCH.lines} lines. ` +
        'Put this line above the users: username,password,code,hetu,family_name,first_names',
    );
  }
  const missing = REQUIRED.filter((group) => !header.columns.some((column) => column && group.includes(column.field)));
  if (missing.length > 0) {
    const names = missing.map(([field]) => field).join(', ');
    throw new OperatorError(
      `The header on line ${header.line} of ${name} has no column for: ${names}. Add or rename the columns.`,
    );
  }
  return header;
}

/** Pieces that end at line ends, so that none splits a character or a CR LF. */
function* chunksOf(text: string, from: number): Generator<string> {
  const lineEnd = /\r*\n|\r/g;
  for (let start = from; start < text.length;) {
    lineEnd.lastIndex = start + CHUNK_CHARACTERS;
    const end = lineEnd.test(text) ? lineEnd.lastIndex : text.length;
    yield text.slice(start, end).replace(/\r{0,2}\n|\r/g, '\n');
    start = end;
  }
}

/** A script that writes an argon2 hash without quotes splits it at its two commas. */
function rejoinHash(values: string[]): string[] {
  const at = values.findIndex((value) => /^\$argon2\w+\$(v=\d+\$)?[mtp]=\d+$/.test(value));
  return at < 0 ? values : values.toSpliced(at, 3, values.slice(at, at + 3).join(','));
}

function rowOf(given: string[], line: number, { columns, headings, delimiter }: Header): SourceRow {
  const values = delimiter === ',' ? rejoinHash(given) : given;
  const place = `line ${line}`;
  if (values.slice(headings.length).some(Boolean)) {
    const cause = `has ${values.length} cells where the header has ${headings.length}; put quotes round a value that holds the separator`;
    return { place, line, cells: [], faults: [{ cause }] };
  }
  // Two stray quotes make one cell of all the rows between them.
  if (values.some((value) => value.includes('\n') && value.split(delimiter).length >= headings.length)) {
    return { place, line, cells: [], faults: [{ cause: 'has an unclosed quote, which takes in the next line' }] };
  }
  // ="0012" is how exports keep a spreadsheet from dropping the zeros.
  const textAt = (index: number): string => (values[index] ?? '').replace(/^="(.*)"$/, '$1');
  const cells = columns.flatMap((column, index) => (column ? [{ column, text: textAt(index) }] : []));
  return { place, line, cells, faults: [] };
}

export function csvSource(text: string, name: string): Source {
  const header = findHeader(text, name);
  const { delimiter, headings, columns } = header;
  const isHeaderAgain = (values: string[]): boolean => headings.every((heading, index) => heading === values[index]);

  async function* rows(): AsyncGenerator<SourceRow> {
    const parser = parse({ ...LENIENT, delimiter, max_record_size: MAX_ROW_BYTES, skip_records_with_error: true });
    // An error would discard the rows that the stream holds, so it is passed on in their order instead.
    parser.on('skip', (error) => parser.push(error));
    let line = header.line + 1;
    for await (const values of Readable.from(chunksOf(text, header.end)).pipe(parser) as AsyncIterable<
      string[] | CsvError
    >) {
      if (values instanceof CsvError) {
        const cause = `has a misplaced or unclosed quote, or is over ${MAX_ROW_BYTES / 1024} KiB; the lines after it were not read`;
        yield { place: `line ${line}`, line, cells: [], faults: [{ cause }] };
        return;
      }
      if (values.some(Boolean) && !isHeaderAgain(values)) yield rowOf(values, line, header);
      line += values.join('').split('\n').length;
    }
  }

  return { name, rows, ignored: new Set(headings.filter((heading, index) => heading && !columns[index])) };
}
