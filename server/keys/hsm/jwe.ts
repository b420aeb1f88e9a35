// Opens a compact JWE (RFC 7516, 7518) around the one step that the token takes. jose has no way to leave that step out,
// and the tag covers the header, so the message cannot be handed to it as one of `dir` either.
import {
  createDecipheriv,
  createHash,
  createHmac,
  createPublicKey,
  randomBytes,
  timingSafeEqual,
  type CipherGCMTypes,
  type JsonWebKey,
} from 'node:crypto';
import { base64url, decodeProtectedHeader } from 'jose';
import {
  CONTENT_ENCRYPTION_ALGORITHMS,
  KEY_ENCRYPTION_ALGORITHMS,
  type ContentEncryptionAlgorithm,
  type KeyEncryptionAlgorithm,
} from '../../ftn/profile.js';
import { unlessItThrows } from '../../platform/errors.js';

export type RecoverSecret = (algorithm: KeyEncryptionAlgorithm, input: Buffer) => Promise<Buffer>;

interface Message extends Record<'keyInput' | 'apu' | 'apv' | 'aad' | 'iv' | 'ciphertext' | 'tag', Buffer> {
  alg: KeyEncryptionAlgorithm;
  enc: ContentEncryptionAlgorithm;
}

const TAG_BYTES = 16;
const GCM_IV_BYTES = 12;
const UNCOMPRESSED_POINT = 4;

const bytesOf = (text: unknown = ''): Buffer => Buffer.from(base64url.decode(text as string));

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function openGcm(cipher: CipherGCMTypes, key: Buffer, { aad, iv, ciphertext, tag }: Message): Buffer | undefined {
  if (iv.length !== GCM_IV_BYTES) return undefined;
  const decipher = createDecipheriv(cipher, key, iv, { authTagLength: TAG_BYTES }).setAAD(aad).setAuthTag(tag);
  return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
}

/** RFC 7518 5.2.2.2. */
function openCbc(key: Buffer, { aad, iv, ciphertext, tag }: Message): Buffer | undefined {
  const authenticated = Buffer.concat([aad, iv, ciphertext, uint32(0), uint32(aad.length * 8)]);
  const mac = createHmac('sha256', key.subarray(0, 16)).update(authenticated).digest();
  if (!timingSafeEqual(mac.subarray(0, TAG_BYTES), tag)) return undefined;
  const decipher = createDecipheriv('aes-128-cbc', key.subarray(16), iv);
  return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
}

const CIPHERS: Record<ContentEncryptionAlgorithm, { keyBytes: number; open: typeof openCbc }> = {
  A128GCM: { keyBytes: 16, open: (key, message) => openGcm('aes-128-gcm', key, message) },
  A256GCM: { keyBytes: 32, open: (key, message) => openGcm('aes-256-gcm', key, message) },
  'A128CBC-HS256': { keyBytes: 32, open: openCbc },
};

/** Node.js refuses a point that is not on the curve, which a token might not. */
function pointOf(epk: unknown): Buffer | undefined {
  const key = epk as JsonWebKey;
  if ('d' in key) return undefined;
  const { crv, x, y } = createPublicKey({ format: 'jwk', key }).export({ format: 'jwk' });
  return crv === 'P-256' ? Buffer.concat([Buffer.of(UNCOMPRESSED_POINT), bytesOf(x), bytesOf(y)]) : undefined;
}

function parse(jwe: string, wrappedBytes: number): Message | undefined {
  const header = decodeProtectedHeader(jwe);
  const alg = KEY_ENCRYPTION_ALGORITHMS.find((name) => name === header.alg);
  const enc = CONTENT_ENCRYPTION_ALGORITHMS.find((name) => name === header.enc);
  const [aad = '', ...rest] = jwe.split('.');
  const [wrapped, iv, ciphertext, tag] = rest.map((part) => bytesOf(part));
  if (!alg || !enc || 'crit' in header || 'zip' in header || !iv || !ciphertext || !tag) return undefined;
  if (wrapped?.length !== wrappedBytes) return undefined;
  const keyInput = alg === 'ECDH-ES' ? pointOf(header.epk) : wrapped;
  const parties = { apu: bytesOf(header.apu), apv: bytesOf(header.apv) };
  return keyInput && { alg, enc, keyInput, ...parties, aad: Buffer.from(aad), iv, ciphertext, tag };
}

/** RFC 7518 4.6.2. One round gives enough for each of our ciphers. */
function agreedKey(secret: Buffer, { enc, apu, apv }: Message, keyBytes: number): Buffer {
  const fields = [Buffer.from(enc), apu, apv].flatMap((field) => [uint32(field.length), field]);
  const input = Buffer.concat([uint32(1), secret, ...fields, uint32(keyBytes * 8)]);
  return createHash('sha256').update(input).digest().subarray(0, keyBytes);
}

/** `wrappedBytes` is the size of the key's modulus, or 0 for EC. It rejects only when `recoverSecret` does. */
export async function openJwe(
  jwe: string,
  key: { algorithms: string[]; wrappedBytes: number; recoverSecret: RecoverSecret },
): Promise<Buffer | undefined> {
  const message = unlessItThrows(() => parse(jwe, key.wrappedBytes));
  if (!message || !key.algorithms.includes(message.alg)) return undefined;
  const { keyBytes, open } = CIPHERS[message.enc];
  // RFC 7516 11.5: a key that does not unwrap must fail as a wrong key does, at the tag.
  const standIn = randomBytes(keyBytes);
  const secret = await key.recoverSecret(message.alg, message.keyInput);
  const contentKey = message.alg === 'ECDH-ES' ? agreedKey(secret, message, keyBytes) : secret;
  return unlessItThrows(() => open(contentKey.length === keyBytes ? contentKey : standIn, message));
}
