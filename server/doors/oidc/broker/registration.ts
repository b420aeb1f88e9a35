import { z } from 'zod';
import { distinct, fileContent, flag, listOf, oneOf, readBy, text } from '../../../brokers/schema.js';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, SIGNING_ALGORITHMS } from '../../../ftn/profile.js';

function parseFingerprint(value: string): string | undefined {
  const hex = value.toLowerCase().replace(/^\s*sha-?256[:=]|[\s:]/g, '');
  return /^[0-9a-f]{64}$/.test(hex) ? hex : undefined;
}

export const optionsSchema = z.object({
  allowUnsignedRequests: flag.optional(),
  allowRequestWithoutExp: flag.optional(),
  signingAlg: oneOf(SIGNING_ALGORITHMS).optional(),
  encryptionAlg: oneOf(KEY_ENCRYPTION_ALGORITHMS).optional(),
  encryptionEnc: oneOf(CONTENT_ENCRYPTION_ALGORITHMS).optional(),
  postLogoutRedirectUris: listOf(text).transform(distinct).optional(),
  /** PEM. */
  tlsClientCerts: listOf(text).transform(distinct).optional(),
});

export const sourceSchema = z.object({
  /** A JWKS or a single JWK. */
  jwks: z.custom<object>((value) => typeof value === 'object' && value !== null, 'must be a JWKS object').optional(),
  /** A URL, or the statement itself. */
  entityStatement: fileContent.optional(),
  fingerprint: readBy(parseFingerprint, 'a SHA-256 hash of 64 hexadecimal digits').optional(),
  /** A root certificate. */
  trustRoot: fileContent.optional(),
  /** An earlier statement, whose keys vouch for `entityStatement`. */
  trustStatement: fileContent.optional(),
  jwksUri: text.optional(),
  allowDeprecatedJwksUri: flag.optional(),
});

export type OidcOptions = z.output<typeof optionsSchema>;
/** Where the broker's keys come from. */
export type KeySource = z.output<typeof sourceSchema>;

/** The members that vouch for an entity statement. */
export const ANCHOR_NAMES = ['fingerprint', 'trustRoot', 'trustStatement'] as const;
