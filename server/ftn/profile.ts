import { MINUTE } from '../platform/clock.js';

/** The longest life of an exchange, a request object, a client assertion and an ID token. */
export const MAX_LIFETIME_MS = 10 * MINUTE;

export { CLOCK_TOLERANCE_MS } from '../platform/clock.js';

export const MIN_RSA_BITS = 2048;
/** Ours, not the profile's: larger keys make every login slow. */
export const MAX_RSA_BITS = 8192;

// The first of each list is the one that the profile requires, and our default.
export const SIGNING_ALGORITHMS = ['RS256', 'PS256', 'ES256'] as const;
export const KEY_ENCRYPTION_ALGORITHMS = ['RSA-OAEP', 'RSA-OAEP-256', 'ECDH-ES'] as const;
export const CONTENT_ENCRYPTION_ALGORITHMS = ['A128GCM', 'A256GCM', 'A128CBC-HS256'] as const;

export type SigningAlgorithm = (typeof SIGNING_ALGORITHMS)[number];
export type KeyEncryptionAlgorithm = (typeof KEY_ENCRYPTION_ALGORITHMS)[number];
export type ContentEncryptionAlgorithm = (typeof CONTENT_ENCRYPTION_ALGORITHMS)[number];

export function keyTypeFor(algorithm: SigningAlgorithm | KeyEncryptionAlgorithm): 'RSA' | 'EC' {
  return algorithm.startsWith('E') ? 'EC' : 'RSA';
}

/** `client_assertion_type` of `private_key_jwt`. */
export const ASSERTION_TYPE = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';

export const PURPOSES = ['identification', 'weak-chaining', 'strong-chaining'] as const;
export type Purpose = (typeof PURPOSES)[number];

export const SERVICE_TYPES = ['public', 'private'] as const;
export type ServiceType = (typeof SERVICE_TYPES)[number];

/** The name of a door. A stored one may come from a release that has other doors. */
export type Protocol = string;
