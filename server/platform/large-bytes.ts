// Copying or hashing tens of megabytes at once would hold up every request, so these take turns with other work.
import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';

const BYTES_IN_TURN = 1024 * 1024;

/** `size` is that of all the chunks. */
export async function joinInTurns(chunks: Buffer[], size: number): Promise<Buffer> {
  const whole = Buffer.alloc(size);
  let offset = 0;
  for (const chunk of chunks) {
    offset += chunk.copy(whole, offset);
    await nextTurn();
  }
  return whole;
}

/** SHA-256, in hexadecimal. */
export async function digestInTurns(bytes: Uint8Array): Promise<string> {
  const hash = createHash('sha256');
  for (let offset = 0; offset < bytes.length; offset += BYTES_IN_TURN) {
    hash.update(bytes.subarray(offset, offset + BYTES_IN_TURN));
    await nextTurn();
  }
  return hash.digest('hex');
}
