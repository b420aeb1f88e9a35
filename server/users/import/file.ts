import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { OperatorError } from '../../platform/errors.js';
import { readOperatorFile, unicodeEncodingOf } from '../../platform/files.js';
import type { Source } from './columns.js';
import { csvSource } from './csv.js';
import { jsonSource } from './json.js';

const MAX_FILE_BYTES = 256 * 2 ** 20;

function lineAt(text: string, index: number): number {
  return text.slice(0, index).split(/\r\n?|\n/).length;
}

/** What ä, ö and Sámi letters become when UTF-8, or the code page of an old Mac or of DOS, is read as Windows-1252. */
const NOT_WINDOWS_1252 = /[Ã-Ç][¡-¿„…–‘‹Œ\uFFFD]|[a-z][Š„]|[a-z]”[a-z]/;

function decode(bytes: Buffer, name: string, encoding?: string): string {
  if (encoding !== undefined) {
    const unknown = new OperatorError(
      `There is no encoding "${encoding}". Try utf-8, windows-1252, macintosh or cp850.`,
    );
    if (!iconv.encodingExists(encoding)) throw unknown;
    return iconv.decode(bytes, encoding);
  }
  const signature = bytes.toString('hex', 0, 4);
  if (/^(504b0304|d0cf11e0)/.test(signature)) {
    throw new OperatorError(`${name} is a workbook or an archive. Save the sheet as "CSV UTF-8", and import that.`);
  }
  if (/^(fffe0000|0000feff)/.test(signature)) return iconv.decode(bytes, 'utf-32');
  const unicode = unicodeEncodingOf(bytes);
  if (unicode !== 'utf-8' || isUtf8(bytes)) return iconv.decode(bytes, unicode);

  const text = iconv.decode(bytes, 'windows-1252');
  const doubt = text.startsWith('ï»¿') ? 0 : text.search(NOT_WINDOWS_1252);
  if (doubt >= 0) {
    throw new OperatorError(
      `${name} is neither all UTF-8 nor all Windows-1252 (see line ${lineAt(text, doubt)}). ` +
        'Save it as UTF-8, or name its encoding, such as --encoding macintosh or --encoding cp850.',
    );
  }
  return text;
}

/** The content decides between CSV and JSON, whatever the file's name. */
export function sourceOf(bytes: Buffer, name: string, encoding?: string): Source {
  const text = decode(bytes, name, encoding);
  if (!/\S/.test(text)) throw new OperatorError(`${name} is empty. Check that it is the right file.`);
  return /^\s*(\[\s*[{[\]"]|\{\s*["}])/.test(text) ? jsonSource(text, name) : csvSource(text, name);
}

export async function openSource(path: string, encoding?: string): Promise<Source> {
  return sourceOf(await readOperatorFile(path, MAX_FILE_BYTES), path, encoding);
}
