import { Readable } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import type { ColumnFinder, Source, SourceRow } from './columns.js';
import { findHeader, headerOf, LENIENT, missingFrom, unwrap, type FirstHeader, type Header } from './csv-header.js';
import { contentOfLine, hasUserInHeader, looksLikeUser } from './csv-row.js';

const MAX_ROW_BYTES = 65_536;
const CHUNK_CHARACTERS = 32_768;

/** An empty row, the rules and the row count that SQL clients print, a script's preamble, or DOS's end of file. */
const DECORATION = /^([-+=\s]*|\(\d+ (rows?|rows? affected|rivi|riviä|rad|rader)\)|sep=.?|#TYPE [\w.]+|\cZ)$/;

/** Pieces that end at line ends, so that none splits a character or a CR LF. */
function* chunksOf(text: string, { end: from, padding }: FirstHeader): Generator<string> {
  const lineEnd = /\r*\n|\r/g;
  const padded = padding && new RegExp(`[${padding.charAt(0)}]{1,${padding.length}}$`, 'gm');
  for (let start = from; start < text.length;) {
    lineEnd.lastIndex = start + CHUNK_CHARACTERS;
    const end = lineEnd.test(text) ? lineEnd.lastIndex : text.length;
    const chunk = text.slice(start, end).replace(/\r{0,2}\n|\r/g, '\n');
    yield padded ? chunk.replace(padded, '') : chunk;
    start = end;
  }
}

/** The records after the header. One that cannot be read comes as its error. */
function recordsOf(text: string, header: FirstHeader): AsyncIterable<string[] | CsvError> {
  const { delimiter } = header;
  const parser = parse({ ...LENIENT, delimiter, max_record_size: MAX_ROW_BYTES, skip_records_with_error: true });
  // An error would discard the rows that the stream holds, so it is passed on in their order instead.
  parser.on('skip', (error) => parser.push(error));
  return Readable.from(chunksOf(text, header)).pipe(parser);
}

/** Exports that were joined each bring their header, and its columns may differ from the first one's. */
function asHeader(values: string[], { delimiter, padding }: Header): Header | undefined {
  // Nearly every user has such a number, which spares the look-ups.
  if (values.some((value) => /^\d{6}/.test(value))) return undefined;
  // Padding that the first header lacked would stay in the cells, so such a line is left to be reported.
  if (/[,;|]$/.test(values.at(-1) ?? '')) return undefined;
  const header = headerOf(values, delimiter, padding);
  return missingFrom(header).length === 0 && !hasUserInHeader(header) ? header : undefined;
}

function faultOn(line: number, cause: string): SourceRow {
  return { place: `line ${line}`, line, cells: [], faults: [{ cause }] };
}

export function csvSource(text: string, name: string): Source {
  const first = findHeader(text, name);
  const headerLine = first.linesAbove.length + 1;
  const ignored = new Set<string>();

  function adopt(header: Header, definedColumnOf?: ColumnFinder): Header {
    const columns = header.headings.map((heading, index) => header.columns[index] ?? definedColumnOf?.(heading));
    for (const [index, heading] of header.headings.entries()) {
      if (heading && !columns[index]) ignored.add(heading);
    }
    return { ...header, columns };
  }

  async function* rows(definedColumnOf?: ColumnFinder): AsyncGenerator<SourceRow> {
    for (const [index, above] of first.linesAbove.entries()) {
      if (!looksLikeUser(above, first)) continue;
      yield faultOn(
        index + 1,
        `looks like a user, but is above the header on line ${headerLine}; put the header first`,
      );
    }
    if (hasUserInHeader(first)) yield faultOn(headerLine, 'has both the header and a user; give each a line');
    let header = adopt(first, definedColumnOf);
    let line = headerLine + 1;
    for await (const record of recordsOf(text, first)) {
      if (record instanceof CsvError) {
        const cause = `has a misplaced or unclosed quote, or is over ${MAX_ROW_BYTES / 1024} KiB; the lines after it were not read`;
        yield faultOn(line, cause);
        return;
      }
      const values = unwrap(record, first.delimiter);
      const joined = record.join('');
      const next = asHeader(values, header);
      if (next) header = adopt(next, definedColumnOf);
      else if (!DECORATION.test(joined)) yield { place: `line ${line}`, line, ...contentOfLine(values, header) };
      line += joined.split('\n').length;
    }
  }

  return { name, rows, ignored };
}
