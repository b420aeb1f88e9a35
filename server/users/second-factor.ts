import { randomBytes, timingSafeEqual } from 'node:crypto';
import { Secret, TOTP } from 'otpauth';
import { InvalidValue } from '../ftn/identifier.js';
import type { Mode } from '../platform/config.js';
import { digest } from '../platform/random.js';
import type { SealedColumn } from '../platform/sealing.js';

export const SEALED_TOTP_SECRETS: SealedColumn = { table: 'users', idColumn: 'id', column: 'totp_secret' };

export type SecondFactor = { fixedCode: string; totpSecret?: never } | { totpSecret: Buffer; fixedCode?: never };

/** What an authenticator app needs. The secret is in base32. */
export interface Enrolment {
  secret: string;
  uri: string;
}

/** RFC 4226 requires 128 bits. Test mode also takes the 80 bits of most examples. */
const MIN_SECRET_CHARACTERS: Record<Mode, number> = { production: 26, test: 16 };
const MAX_SECRET_CHARACTERS = 128;

const asSecret = (bytes: Buffer): Secret => Secret.fromHex(bytes.toString('hex'));

export const TOTP_SECRET_BYTES = 20;

export function newTotpSecret(): Buffer {
  return randomBytes(TOTP_SECRET_BYTES);
}

export function enrolmentOf(totpSecret: Buffer, bankName: string, username: string): Enrolment {
  const secret = asSecret(totpSecret);
  // Apps split the label at its first colon, even an escaped one.
  const issuer = bankName.replace(/[:\s\p{Cc}]+/gu, ' ').trim();
  return { secret: secret.base32, uri: new TOTP({ issuer, label: username, secret }).toString() };
}

/** The time step that the code belongs to, of the present one and its two neighbours. */
export function totpStepOf(code: string, totpSecret: Buffer, now: Date): number | undefined {
  if (!/^\d{6}$/.test(code)) return undefined;
  const timestamp = now.getTime();
  const delta = TOTP.validate({ token: code, secret: asSecret(totpSecret), timestamp, window: 1 });
  return delta === null ? undefined : TOTP.counter({ timestamp }) + delta;
}

export function isFixedCode(code: string, fixedCode: string): boolean {
  return timingSafeEqual(digest(code), digest(fixedCode));
}

export function parseTotpSecret(text: string, mode: Mode): SecondFactor {
  const base32 = text.replace(/\s/g, '').replace(/=+$/, '');
  const min = MIN_SECRET_CHARACTERS[mode];
  if (!/^[A-Z2-7]+$/i.test(base32) || base32.length < min || base32.length > MAX_SECRET_CHARACTERS) {
    throw new InvalidValue(`is not a TOTP secret of ${min} to ${MAX_SECRET_CHARACTERS} base32 characters`);
  }
  return { totpSecret: Buffer.from(Secret.fromBase32(base32).bytes) };
}

/** A few digits are a fixed code; anything longer is a TOTP secret. */
export function parseCode(text: string, mode: Mode): SecondFactor {
  if (text.length >= MIN_SECRET_CHARACTERS.test) return parseTotpSecret(text, mode);
  if (mode === 'production') {
    throw new InvalidValue('is not a base32 TOTP secret; fixed codes exist in test mode only');
  }
  if (/^\d{1,3}$/.test(text)) {
    throw new InvalidValue('has fewer than 4 digits; a spreadsheet may have dropped leading zeros');
  }
  if (!/^\d{4,8}$/.test(text)) throw new InvalidValue('is neither a fixed code of 4 to 8 digits nor a TOTP secret');
  return { fixedCode: text };
}
