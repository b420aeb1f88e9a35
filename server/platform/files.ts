import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, OperatorError } from './errors.js';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission was denied',
  EISDIR: 'it is a folder',
};

export function unreadable(path: string, error: unknown): OperatorError {
  return new OperatorError(`Cannot read ${path}: ${REASONS[codeOf(error) ?? ''] ?? messageOf(error)}. Check the path.`);
}

/** Reads a file that the operator named, which may be a pipe. */
export async function readOperatorFile(path: string, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  try {
    const file = await open(path);
    for await (const chunk of file.createReadStream({ end: maxBytes })) chunks.push(chunk as Buffer);
  } catch (error) {
    throw unreadable(path, error);
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > maxBytes) {
    throw new OperatorError(
      `${path} is larger than the limit of ${Math.round(maxBytes / 1024)} KiB. Check that it is the right file.`,
    );
  }
  return bytes;
}

/** Recognises UTF-8 and UTF-16 by a byte-order mark, or UTF-16 by the zero byte beside a first ASCII character. */
export function unicodeEncodingOf(start: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const [first, second] = start;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

/** Text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark, and any line ends. */
export function decodeText(bytes: Uint8Array, source: string): string {
  try {
    return new TextDecoder(unicodeEncodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n').trim();
  } catch {
    throw new OperatorError(`${source} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  }
}

export async function readTextFile(path: string, maxBytes: number): Promise<string> {
  return decodeText(await readOperatorFile(path, maxBytes), path);
}

/** Our home is often someone's working tree. A folder that was there already is theirs, and stays as it is. */
async function createPrivateFolder(path: string): Promise<void> {
  const isNew = (await mkdir(path, { recursive: true, mode: 0o700 })) !== undefined;
  if (isNew) await writeFile(join(path, '.gitignore'), '*\n');
}

/** Returns the file's text, first creating it for its owner alone. Processes that race all get the same text. */
export async function readOrCreateSecretFile(path: string, create: () => string | Promise<string>): Promise<string> {
  try {
    return await readFile(path, 'utf8');
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw unreadable(path, error);
  }
  await createPrivateFolder(dirname(path));
  const draft = `${path}.${randomUUID()}`;
  const file = await open(draft, 'wx', 0o600);
  try {
    await file.writeFile(await create());
    await file.sync();
    await link(draft, path);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  } finally {
    await file.close();
    await rm(draft);
  }
  return readFile(path, 'utf8');
}
