import type { KeyObject } from 'node:crypto';
import type { JWK } from 'jose';

export const KEY_PURPOSES = ['signing', 'encryption', 'federation', 'saml'] as const;
export type KeyPurpose = (typeof KEY_PURPOSES)[number];

export type KeyType = 'RSA' | 'EC';

/** A key of ours that is neither gone nor revoked, unsealed. */
export interface LiveKey {
  /** The RFC 7638 thumbprint. */
  kid: string;
  purpose: KeyPurpose;
  type: KeyType;
  state: 'next' | 'active' | 'retired';
  privateKey: KeyObject;
  /** With `kid` and `use`, and without `alg`: one RSA key serves RS256 and PS256. */
  publicJwk: JWK;
  /** PEM; SAML keys have one. */
  certificate?: string;
}

/** Our keys at one moment. Immutable, so what is derived from it can be cached by its identity. */
export interface KeySet {
  /** The active keys first, then the next, then the retired. */
  of(purpose: KeyPurpose): LiveKey[];
  active(purpose: KeyPurpose, type?: KeyType): LiveKey;
  /** The public signing and encryption keys, as `jwks_uri` and the signed JWKS give them. */
  published: JWK[];
}

/** A server's in-memory view of the keys. */
export interface KeyRing {
  current(): KeySet;
}
