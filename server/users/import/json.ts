import { repeatedMember } from '../../platform/json.js';
import type { ColumnFinder, Content, Source, SourceRow } from './columns.js';
import { contentOf, holdsUser } from './objects.js';

/** The parser's own message would quote the text, passwords and all. */
function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The index after the object that begins at `start`, or undefined when it never closes. */
function endOfObject(text: string, start: number): number | undefined {
  let depth = 0;
  let inString = false;
  for (let index = start; index < text.length; index++) {
    const character = text[index];
    if (character === '"') inString = !inString;
    else if (inString) index += character === '\\' ? 1 : 0;
    else if (character === '{') depth++;
    else if (character === '}' && --depth === 0) return index + 1;
  }
  return undefined;
}

function faultOfRepetition(json: string): string | undefined {
  const name = repeatedMember(json);
  return name === undefined ? undefined : `the member "${name.slice(0, 50)}" is repeated`;
}

/** Judges the JSON round the list of users, with the list emptied. */
function faultAroundList(json: string): string | undefined {
  const around = parseOrUndefined(json);
  if (around === undefined)
    return 'the JSON around it is cut short or not valid; if files were joined, import each alone';
  const repetition = faultOfRepetition(json);
  if (repetition) return `${repetition} around it; keep one, with all the users in one list`;
  return holdsUser(around) ? 'there are users outside it; put them all in one list' : undefined;
}

/** Parsing would turn a rounded `1.23457E+11` into a plausible 123457000000. As text, its cell's check sees it. */
export function withExponentsAsText(json: string): string {
  if (!/\de[+-]?\d+\s*[,}]/i.test(json)) return json;
  return json.replace(
    /"[^"\\]*(?:\\.[^"\\]*)*"|:\s*(-?\d+(?:\.\d+)?e[+-]?\d{1,2})(?!\d)/gi,
    (token, number?: string) => (number ? `:"${Number(number).toExponential()}"` : token),
  );
}

function contentOfObject(json: string, ignored: Set<string>, definedColumnOf?: ColumnFinder): Content {
  const user = parseOrUndefined(withExponentsAsText(json));
  if (user === undefined) {
    return { cells: [], faults: [{ cause: 'begins an object that is not valid JSON; check its quotes and commas' }] };
  }
  const repetition = faultOfRepetition(json);
  if (!repetition) return contentOf(user, ignored, definedColumnOf);
  const cause = `begins an object in which ${repetition}; give each user an object, and each member once`;
  return { cells: [], faults: [{ cause }] };
}

/**
 * Reads an array of users, an object with that array as `users`, or one object after another. Each user is parsed
 * alone, which gives it a line number and keeps one user in memory at a time.
 */
export function jsonSource(text: string, name: string): Source {
  const ignored = new Set<string>();
  const opening = /^\s*\[/.exec(text) ?? /"(?:users|käyttäjät)"\s*:\s*\[/i.exec(text);
  const listStart = opening ? opening.index + opening[0].length : 0;

  function* rows(definedColumnOf?: ColumnFinder): Generator<SourceRow> {
    const filler = /[\s,]*/y;
    let line = 1;
    let counted = 0;
    function rowAt(index: number, content: Content): SourceRow {
      line += text.slice(counted, index).match(/\r\n?|\n/g)?.length ?? 0;
      counted = index;
      return { place: `line ${line}`, line, ...content };
    }
    const faultAt = (index: number, cause: string): SourceRow => rowAt(index, { cells: [], faults: [{ cause }] });

    for (let end: number | undefined = listStart; end !== undefined;) {
      filler.lastIndex = end;
      filler.test(text);
      const start = filler.lastIndex;
      if (start === text.length || (opening && text[start] === ']')) {
        const fault = opening && faultAroundList(text.slice(0, listStart) + text.slice(start));
        if (fault) yield faultAt(start, `ends the list, but ${fault}`);
        return;
      }
      end = text[start] === '{' ? endOfObject(text, start) : undefined;
      if (end === undefined) {
        yield faultAt(start, 'does not begin a complete object for a user; the lines after it were not read');
        return;
      }
      yield rowAt(start, contentOfObject(text.slice(start, end), ignored, definedColumnOf));
    }
  }

  return { name, rows, ignored };
}
