import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readFile, rm, writeFile, type FileHandle } from 'node:fs/promises';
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

function tooLarge(path: string, maxBytes: number): OperatorError {
  const limit = maxBytes >= 2 ** 20 ? `${Math.round(maxBytes / 2 ** 20)} MiB` : `${Math.round(maxBytes / 1024)} KiB`;
  return new OperatorError(`${path} is larger than the limit of ${limit}. Check that it is the right file.`);
}

/** For a pipe, whose size shows only in reading. */
export async function readAtMost(stream: AsyncIterable<Buffer>, name: string, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge(name, maxBytes);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Reads a file that the operator named, which may be a pipe. */
export async function readOperatorFile(path: string, maxBytes: number): Promise<Buffer> {
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    const status = await file.stat();
    if (status.isFile() && status.size > maxBytes) throw tooLarge(path, maxBytes);
    return await readAtMost(file.createReadStream({ autoClose: false }), path, maxBytes);
  } catch (error) {
    throw error instanceof OperatorError ? error : unreadable(path, error);
  } finally {
    await file?.close();
  }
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
