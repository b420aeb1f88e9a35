import { OperatorError } from '../../platform/errors.js';
import { readOperatorFile } from '../../platform/files.js';
import type { Source } from './columns.js';
import { csvSource } from './csv.js';
import { decode } from './encoding.js';
import { jsonSource } from './json.js';

const MAX_FILE_BYTES = 256 * 2 ** 20;

/** The content decides between CSV and JSON, whatever the file's name. */
export function sourceOf(bytes: Buffer, name: string, encoding?: string): Source {
  const { text, guessedEncoding } = decode(bytes, name, encoding);
  if (!/\S/.test(text)) throw new OperatorError(`${name} is empty. Check that it is the right file.`);
  const isJson = /^\s*(\[\s*[{[\]"]|\{\s*["}])/.test(text);
  return { ...(isJson ? jsonSource(text, name) : csvSource(text, name)), guessedEncoding };
}

export async function openSource(path: string, encoding?: string): Promise<Source> {
  return sourceOf(await readOperatorFile(path, MAX_FILE_BYTES), path, encoding);
}
