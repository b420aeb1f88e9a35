import { randomBytes } from 'node:crypto';
import { InvalidValue } from '../ftn/identifier.js';
import type { Config, Mode } from '../platform/config.js';

export type HashCost = Pick<Config['passwords'], 'memoryKiB' | 'iterations'>;

export type Verify = (hash: string, password: string) => Promise<boolean>;

export const PASSWORD_LENGTH = { minInProduction: 8, max: 256 };

/** What one login may be made to cost by an imported hash. */
const HASH_LIMITS = { memoryKiB: 262_144, iterations: 10, lanes: 16 };

const unpadded = (bytes: Buffer): string => bytes.toString('base64').replace(/=+$/, '');

const prefixOf = ({ memoryKiB, iterations }: HashCost): string => `$argon2id$v=19$m=${memoryKiB},t=${iterations},p=1$`;

export async function hashPassword(password: string, { memoryKiB, iterations }: HashCost): Promise<string> {
  const { hash, argon2id } = await import('argon2');
  return hash(password.normalize(), { type: argon2id, memoryCost: memoryKiB, timeCost: iterations, parallelism: 1 });
}

/** Our hashes are of the precomposed form, but an imported one is of whatever its system was sent. */
function formsOf(password: string): Set<string> {
  return new Set([password.normalize('NFC'), password.normalize('NFD'), password]);
}

/** Prefers the optional library, which verifies in about half the time. */
export async function loadVerifier(loadFast = () => import('@node-rs/argon2')): Promise<Verify> {
  const { verify } = await loadFast().catch(() => import('argon2'));
  return async (hash, password) => {
    const verdicts: boolean[] = [];
    // Every form, also after a match: the time must not tell that a locked account's password was right.
    for (const form of formsOf(password)) verdicts.push(await verify(hash, Buffer.from(form)));
    return verdicts.includes(true);
  };
}

export function isCurrentHash(hash: string, cost: HashCost): boolean {
  return hash.startsWith(prefixOf(cost));
}

/** Costs as much to verify as the given hash, and no password is known to match it. */
export function decoyLike(hash: string): string {
  const variantAndCost = hash.split('$', 4);
  return [...variantAndCost, unpadded(randomBytes(16)), unpadded(randomBytes(32))].join('$');
}

export function decoyHash(cost: HashCost): string {
  return decoyLike(prefixOf(cost));
}

/** A salt and a tag. */
export const NO_PASSWORD = `${unpadded(Buffer.from('has no password'))}$${unpadded(Buffer.alloc(32))}`;

/** What a user without a password has stored. Release 13f9e5e needs a hash there, and no password matches this. */
export function noPasswordHash(cost: HashCost): string {
  return prefixOf(cost) + NO_PASSWORD;
}

export function isPasswordSet(hash: string): boolean {
  return !hash.endsWith(NO_PASSWORD);
}

export function parsePassword(password: string, mode: Mode): string {
  const { minInProduction, max } = PASSWORD_LENGTH;
  const { length } = [...password.normalize()];
  if (password.trim() === '') throw new InvalidValue('is empty');
  if (/[\p{Cc}\uFFFD]/u.test(password)) throw new InvalidValue('has a control character or a damaged letter');
  if (length > max) throw new InvalidValue(`is longer than ${max} characters`);
  if (mode === 'production' && length < minInProduction) {
    throw new InvalidValue(`is shorter than the ${minInProduction} characters that production requires`);
  }
  return password;
}

/** True also for schemes that we cannot verify, so that such a hash never becomes somebody's password. */
export function looksLikeHash(text: string): boolean {
  return /^(\$argon2|\$(2[abxy]?|[156y]|scrypt|pbkdf2[\w-]*)\$.{20}|pbkdf2_\w+\$|argon2\$|\{\w+\}.{20})/i.test(text);
}

/** Checks a ready hash, and returns it in the one spelling that both libraries read. */
export function parseHash(text: string): string {
  const pattern = /^\$(argon2(?:id|i|d))\$v=(16|19)\$((?:[mtp]=\d{1,10},?){3})\$([A-Za-z\d+/]+)=*\$([A-Za-z\d+/]+)=*$/;
  const [, variant, version, parameters = '', ...encoded] = pattern.exec(text) ?? [];
  const [m = 0, t = 0, p = 0] = [/m=(\d+)/, /t=(\d+)/, /p=(\d+)/].map((name) => Number(name.exec(parameters)?.[1]));
  const [salt, tag] = encoded.map((part) => Buffer.from(part, 'base64'));
  if (!salt || !tag || !(t >= 1 && p >= 1 && m >= 8 * p)) {
    throw new InvalidValue('is not an argon2 hash of the form $argon2id$v=19$m=20480,t=2,p=1$salt$hash');
  }
  const { memoryKiB, iterations, lanes } = HASH_LIMITS;
  if (m > memoryKiB || t > iterations || p > lanes) {
    throw new InvalidValue(`is too costly to verify; the limits are m=${memoryKiB}, t=${iterations} and p=${lanes}`);
  }
  if (salt.length < 8 || salt.length > 48 || tag.length < 16 || tag.length > 64) {
    throw new InvalidValue('needs a salt of 8 to 48 bytes and a hash of 16 to 64 bytes; it may have been cut short');
  }
  return `$${variant}$v=${version}$m=${m},t=${t},p=${p}$${unpadded(salt)}$${unpadded(tag)}`;
}
