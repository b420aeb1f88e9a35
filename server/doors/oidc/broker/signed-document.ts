import { createPublicKey, type KeyObject } from 'node:crypto';
import { compactVerify, decodeJwt, decodeProtectedHeader, type JWTPayload, type ProtectedHeaderParameters } from 'jose';
import { z } from 'zod';
import { CLOCK_TOLERANCE_MS } from '../../../ftn/profile.js';
import { MINUTE, SECOND } from '../../../platform/clock.js';
import { OperatorError } from '../../../platform/errors.js';
import { decodeText } from '../../../platform/files.js';
import { withoutAbsent } from '../../../platform/absent.js';
import type { BrokerKey } from './broker.js';

export const FEDERATION_ALGORITHMS = ['RS', 'PS', 'ES'].flatMap((kind) => [256, 384, 512].map((bits) => kind + bits));

/** A date further ahead would make the broker's next documents look older than this one. */
const MAX_ISSUED_AHEAD_MS = 5 * MINUTE;
const KNOWN_CLAIMS = ['iss', 'sub', 'iat', 'nbf', 'exp', 'jwks', 'metadata', 'keys'];
const LAST_SECOND_OF_9999 = 253_402_300_799;

export const numericDate = z.number().min(0).max(LAST_SECOND_OF_9999);

/** A JWT of the broker's whose signature has not been checked. */
export interface SignedDocument<Claims> {
  /** Begins a sentence, such as "The entity statement". */
  name: string;
  jwt: string;
  header: ProtectedHeaderParameters;
  claims: Claims;
}

export function distrust(name: string, fault: string, remedy = 'Ask the broker to publish a valid one'): OperatorError {
  return new OperatorError(`${name} ${fault}. ${remedy}.`);
}

export const timeOf = (seconds: number): string => new Date(seconds * SECOND).toISOString().replace(/\.\d+Z$/, 'Z');

/** The bytes are no document of the broker's at all, but such as a maintenance page. */
export class NotAJwt extends OperatorError {}

function decode(
  bytes: Uint8Array,
  name: string,
): { jwt: string; header: ProtectedHeaderParameters; payload: JWTPayload } {
  try {
    // Mail programs wrap long lines.
    const jwt = decodeText(bytes, name).replace(/\s/g, '');
    return { jwt, header: decodeProtectedHeader(jwt), payload: decodeJwt(jwt) };
  } catch (error) {
    if (error instanceof OperatorError) throw new NotAJwt(error.message);
    throw new NotAJwt(`${name} is not a signed JWT. Check the file or URL with the broker.`);
  }
}

/** A header has `crit` by RFC 7515, and the claims by OpenID Federation. */
function refuseUnknownCritical(name: string, crit: unknown, known: string[]): void {
  const unknown = [crit ?? []].flat().filter((member) => !known.includes(member as string));
  if (unknown.length === 0) return;
  const listed = JSON.stringify(unknown).slice(0, 80);
  throw distrust(name, `has ${listed} in "crit", which we do not understand`, 'Ask the broker to leave it out');
}

/** `types` are the accepted values of `typ` in lower case, with '' for none. */
export function readSignedDocument<Claims>(
  bytes: Uint8Array,
  name: string,
  types: string[],
  schema: z.ZodType<Claims>,
): SignedDocument<Claims> {
  const { jwt, ...parts } = decode(bytes, name);
  const header = withoutAbsent(parts.header);
  const payload = withoutAbsent(parts.payload);
  const { typ = '', alg = '' } = header;
  if (typeof typ !== 'string' || !types.includes(typ.toLowerCase().replace(/^application\//, ''))) {
    throw distrust(name, `does not have the "typ" ${types[0]}`);
  }
  if (!FEDERATION_ALGORITHMS.includes(alg)) {
    throw distrust(name, `is not signed with one of ${FEDERATION_ALGORITHMS.join(', ')}`);
  }
  refuseUnknownCritical(name, header.crit, ['b64']);
  refuseUnknownCritical(name, payload.crit, KNOWN_CLAIMS);
  const parsed = schema.safeParse(payload);
  if (!parsed.success) throw distrust(name, `lacks a valid "${parsed.error.issues[0]?.path.join('.')}"`);
  return { name, jwt, header, claims: parsed.data };
}

function verifies({ jwt }: SignedDocument<unknown>, key: KeyObject): Promise<boolean> {
  return compactVerify(jwt, key, { algorithms: FEDERATION_ALGORITHMS }).then(
    () => true,
    () => false,
  );
}

/** Tries every key: there are few, and a `kid` is only a hint. */
export async function signerOf(document: SignedDocument<unknown>, keys: BrokerKey[]): Promise<BrokerKey | undefined> {
  for (const key of keys) if (await verifies(document, createPublicKey({ format: 'jwk', key }))) return key;
  return undefined;
}

export function refuseExpired(name: string, expiresAt: number, now: Date): void {
  if (expiresAt * SECOND + CLOCK_TOLERANCE_MS <= now.getTime()) {
    throw distrust(name, `expired at ${timeOf(expiresAt)}`, 'Ask the broker for a current one');
  }
}

/** `trustedIssuedAt` is the `iat` of the document that this one would replace. */
export function checkTimes(
  { name, claims }: SignedDocument<{ iat?: number; nbf?: number; exp?: number }>,
  now: Date,
  trustedIssuedAt?: number,
): void {
  if (claims.exp !== undefined) refuseExpired(name, claims.exp, now);
  const start = Math.max(claims.iat ?? 0, claims.nbf ?? 0);
  if (start * SECOND > now.getTime() + MAX_ISSUED_AHEAD_MS) {
    throw distrust(name, `is dated in the future, at ${timeOf(start)}`, 'Ask the broker to check its clock');
  }
  if (trustedIssuedAt !== undefined && (claims.iat ?? -1) < trustedIssuedAt) {
    const fault = claims.iat === undefined ? 'has no "iat", so it may be older than' : 'is older than';
    throw distrust(name, `${fault} the trusted one of ${timeOf(trustedIssuedAt)}`, 'Ask the broker to issue a new one');
  }
}
