import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { OperatorError } from '../../platform/errors.js';
import { unicodeEncodingOf } from '../../platform/files.js';
import { MISREAD_CODE_PAGE, MISREAD_UTF8 } from './garbled.js';

export interface Decoded {
  text: string;
  /** Set when neither the bytes nor the operator said what the encoding is. */
  guessedEncoding?: string;
}

/** Bytes that Windows-1252 lacks, and Baltic, Central European, Turkish and Cyrillic letters as it shows them. */
const OTHER_ALPHABET = new RegExp(
  [
    '\\uFFFD|[À-ÿ]{4}|\\p{L}[¨¦¸¹³º¼¾¿]\\p{Ll}',
    '(?<!\\p{L})[Ðð]\\p{L}|[bcdhjkpstvòïT]ð|ð[kt]|\\p{Ll}þ(?![óöúry])|Þ(?!urí)[aiuv]',
    'Yýl|þý|oðan|(?<!\\p{L})ª\\p{Ll}',
    '[b-df-hj-np-tv-z]ç[b-df-hj-np-tv-z]|[B-DF-HJ-NP-TV-Z]ç[b-df-hj-np-tv-z]|èi[auû]|ûn(as|ë)',
    '(ait|ien|yt|[uû]t)ë(?!\\p{L})|i[æè](?!\\p{L})|[aeiou]ø[áí]|[Jj]ânis',
  ].join('|'),
  'u',
);

/** A Mac's ö, ñ and ó are š and dashes here, and the Ä of DOS is Ž. A real š or Ž has a vowel to lean on. */
const MAC_OR_DOS = new RegExp(
  [
    '(?<=[b-df-hj-np-tv-zB-DF-HJ-NP-TV-Z])(?<![eo]vit)š(?![aeouáéíý]|ic|ina?\\b)|(?<=[iy])š(?![aeiouáéí]|[kt][aeiouy])',
    '(?<=[B-DF-HJ-NP-TV-Z])Ž(?![AEOU])|ŠŠ|\\p{L}[–—‘]\\p{Ll}|\\p{L}Õ\\p{Lu}\\p{Ll}|\\p{Ll}[ÕÊ]',
    'OÕ|ŽŽ|\\p{L}•|\\p{Ll}‘',
  ].join('|'),
  'u',
);

/** Where the text stops looking like Windows-1252, if it does. */
function firstDoubt(text: string): number | undefined {
  const signs = [MISREAD_UTF8, MISREAD_CODE_PAGE, OTHER_ALPHABET];
  // A Mac and DOS have symbols at these bytes, so one such letter rules them out.
  if (!/[äöÄÖ]/.test(text)) signs.push(MAC_OR_DOS);
  // Only the parts beyond ASCII are judged, since the patterns are slow on a whole file.
  for (const { 0: letters, index } of text.matchAll(/[^\0-~][^\r\n]*/g)) {
    const part = text.slice(Math.max(0, index - 4), index + letters.length);
    if (signs.some((sign) => sign.test(part))) return index;
  }
  return undefined;
}

function guess(bytes: Buffer, name: string): Decoded {
  const text = iconv.decode(bytes, 'windows-1252');
  const doubt = firstDoubt(text);
  if (doubt === undefined) return { text, guessedEncoding: 'windows-1252' };
  const line = text.slice(0, doubt).split(/\r\n?|\n/).length;
  throw new OperatorError(
    `${name} is neither all UTF-8 nor surely Windows-1252 (see line ${line}). Save it as UTF-8, or name its ` +
      'encoding: --encoding macintosh, cp850 (DOS), windows-1257 (Baltic), iso-8859-10 (Sámi) or windows-1252.',
  );
}

export function decode(bytes: Buffer, name: string, encoding?: string): Decoded {
  if (encoding !== undefined) {
    const unknown = new OperatorError(
      `There is no encoding "${encoding}". Try utf-8, windows-1252, macintosh or cp850.`,
    );
    if (!iconv.encodingExists(encoding)) throw unknown;
    return { text: iconv.decode(bytes, encoding) };
  }
  const signature = bytes.toString('hex', 0, 4);
  if (/^(504b0304|d0cf11e0)/.test(signature)) {
    throw new OperatorError(`${name} is a workbook or an archive. Save the sheet as "CSV UTF-8", and import that.`);
  }
  if (/^(fffe0000|0000feff)/.test(signature)) return { text: iconv.decode(bytes, 'utf-32') };
  const unicode = unicodeEncodingOf(bytes);
  return unicode !== 'utf-8' || isUtf8(bytes) ? { text: iconv.decode(bytes, unicode) } : guess(bytes, name);
}
