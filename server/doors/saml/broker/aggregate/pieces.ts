// An aggregate as one DOM would take gigabytes, so it is cut between its entities, and each piece is parsed alone.
// This only finds where to cut. The parser judges every piece, and the signature's digest covers them all in order.
import { parseXml, type Element } from '../../xml-reading.js';
import { asFault, Fault } from '../fault.js';

/** The `EntitiesDescriptor`s that are open at a place: their start tags, and the end tags that would close them. */
export interface Groups {
  starts: string;
  ends: string;
  depth: number;
  outer?: Groups;
}

/** One element, or one tag of a group, with the text and comments before it. */
export interface Piece {
  before: Groups;
  text: string;
  after: Groups;
  /** Of the element, without its prefix. */
  name: string;
  line: number;
}

/** A piece as a document of its own, parsed and as text. */
export interface Part {
  root: Element;
  xml: string;
}

const MAX_ENTITIES = 20_000;
const MAX_PIECES = 3 * MAX_ENTITIES;
/** For any entity, also one that is not picked. It bounds the memory that a piece takes. */
const MAX_NODES = 100_000;
/** They are parsed again with every piece. */
const MAX_GROUP_TAGS_LENGTH = 16 * 1024;

const MARKUP =
  /<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<(\/?)([^\s!?/<>"']+)(?=[\s/>])(?:[^<>"']|"[^"<]*"|'[^'<]*')*>/sy;
const NO_GROUPS: Groups = { starts: '', ends: '', depth: 0 };

interface Tag {
  kind: 'start' | 'end' | 'empty';
  name: string;
  start: number;
  end: number;
}

function linesIn(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count += 1;
  return count;
}

function* tagsOf(text: string): Generator<Tag> {
  for (let start = text.indexOf('<'), end; start >= 0; start = text.indexOf('<', end)) {
    MARKUP.lastIndex = start;
    const [whole, slash, name] = MARKUP.exec(text) ?? [];
    if (!whole) {
      const cause = text.startsWith('<!DOCTYPE', start) ? 'has a DTD' : 'is not well-formed XML';
      throw new Fault(`${cause}, on line ${1 + linesIn(text.slice(0, start))}`);
    }
    end = start + whole.length;
    if (name) yield { kind: slash ? 'end' : whole.endsWith('/>') ? 'empty' : 'start', name, start, end };
  }
}

function entering(outer: Groups, tag: string, name: string): Groups {
  const starts = outer.starts + tag;
  if (starts.length > MAX_GROUP_TAGS_LENGTH) throw new Fault('has EntitiesDescriptor tags of over 16 KiB');
  return { starts, ends: `</${name}>${outer.ends}`, depth: outer.depth + 1, outer };
}

/** A document whose root is no `EntitiesDescriptor` is one piece. */
export function cutIntoPieces(text: string): Piece[] {
  const pieces: Piece[] = [];
  let groups = NO_GROUPS;
  let [cut, line, depth, entities] = [0, 1, 0, 0];
  for (const { kind, name: fullName, start, end } of tagsOf(text)) {
    if (pieces.length > 0 && groups === NO_GROUPS) throw new Fault('is not well-formed XML: it has two root elements');
    const name = fullName.slice(fullName.indexOf(':') + 1);
    const before = groups;
    if (depth === 0 && kind === 'end') groups = groups.outer ?? NO_GROUPS;
    else if (depth === 0 && kind === 'start' && name === 'EntitiesDescriptor') {
      groups = entering(groups, text.slice(start, end), fullName);
    } else if (kind !== 'empty') depth += kind === 'start' ? 1 : -1;
    if (depth > 0) continue;

    const piece = { before, text: text.slice(cut, end), after: groups, name, line };
    pieces.push(piece);
    cut = end;
    line += linesIn(piece.text);
    if (name === 'EntityDescriptor') entities += 1;
    if (entities > MAX_ENTITIES || pieces.length > MAX_PIECES) {
      throw new Fault(`has more than the limit of ${MAX_ENTITIES} entities`, 'Ask the federation for a smaller feed.');
    }
  }
  if (depth > 0 || groups !== NO_GROUPS || pieces.length === 0)
    throw new Fault('is not well-formed XML: it is cut short');
  return pieces;
}

/** The piece within its groups, as a document of its own. */
const documentOf = ({ before, text, after }: Piece): string => before.starts + text + after.ends;

export function* unsignedParts(pieces: Piece[]): Generator<Part> {
  for (const piece of pieces)
    yield { root: parsePiece(piece), xml: documentOf(piece).replace(/^<\?xml.*?\?>\s*/s, '') };
}

export function parsePiece(piece: Piece): Element {
  try {
    return parseXml(documentOf(piece), MAX_NODES);
  } catch (error) {
    throw asFault(error, piece.before.depth > 0 ? `, in the part that begins on line ${piece.line}` : '');
  }
}
