import type { Source, SourceRow } from './columns.js';
import { contentOf } from './objects.js';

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

/**
 * Reads an array of users, an object with that array as `users`, or one object after another. Each user is parsed
 * alone, which gives it a line number and keeps one user in memory at a time.
 */
export function jsonSource(text: string, name: string): Source {
  const ignored = new Set<string>();
  const opening = /^\s*\[/.exec(text) ?? /"(?:users|käyttäjät)"\s*:\s*\[/i.exec(text);
  const listStart = opening ? opening.index + opening[0].length : 0;

  function* rows(): Generator<SourceRow> {
    const filler = /[\s,]*/y;
    let line = 1;
    let counted = 0;
    function rowAt(index: number, content: Pick<SourceRow, 'cells' | 'faults'>): SourceRow {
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
        const isWhole = !opening || parseOrUndefined(text.slice(0, listStart) + text.slice(start)) !== undefined;
        if (!isWhole) yield faultAt(start, 'ends the list, but the JSON around it is cut short or not valid');
        return;
      }
      end = text[start] === '{' ? endOfObject(text, start) : undefined;
      if (end === undefined) {
        yield faultAt(start, 'does not begin a complete object for a user; the lines after it were not read');
        return;
      }
      const user = parseOrUndefined(text.slice(start, end));
      yield user === undefined
        ? faultAt(start, 'begins an object that is not valid JSON; check its quotes and commas')
        : rowAt(start, contentOf(user, ignored));
    }
  }

  return { name, rows, ignored };
}
