import type { JWK } from 'jose';
import type { PrivateKey } from './private-key.js';

export const KEY_PURPOSES = ['signing', 'encryption', 'federation', 'saml', 'app'] as const;
export type KeyPurpose = (typeof KEY_PURPOSES)[number];

/** These have no keys until something asks for them. From then on they are kept up like the others. */
export const OPTIONAL_PURPOSES: readonly KeyPurpose[] = ['app'];

export type KeyType = 'RSA' | 'EC';

/** In the order in which keys are listed. */
export const KEY_STATES = ['active', 'next', 'retired', 'revoked', 'gone'] as const;
export type KeyState = (typeof KEY_STATES)[number];

/** Each purpose has one line of keys for each of its types. A line has one active and one next key. */
export const KEY_LINES: Record<KeyPurpose, KeyType[]> = {
  signing: ['RSA', 'EC'],
  encryption: ['RSA', 'EC'],
  federation: ['RSA'],
  saml: ['RSA'],
  app: ['RSA'],
};

export const useOf = (purpose: KeyPurpose): 'sig' | 'enc' => (purpose === 'encryption' ? 'enc' : 'sig');

/** What a key pair is found by in a token. All but the label is hex; an empty ID matches any. */
export interface HsmName {
  label: string;
  id: string;
  /** With `point` for EC, this tells an adopted key from a later one of the same label and ID. */
  modulus?: string;
  point?: string;
}

export interface HsmPlace {
  name: HsmName;
  /** Those that worked when the key was taken into use. */
  algorithms: string[];
}

/** All that is public about a key of ours. A time in the future is a scheduled step. */
export interface KeyRecord {
  kid: string;
  purpose: KeyPurpose;
  type: KeyType;
  state: KeyState;
  publicJwk: JWK;
  certificate: string | null;
  /** Null for a key that is, or was, sealed in Postgres. */
  hsm: HsmPlace | null;
  publishedAt: Date;
  activatesAt: Date | null;
  retiresAt: Date | null;
  /** When it goes, or was revoked. */
  endsAt: Date | null;
}

/** A key of ours that is neither gone nor revoked. */
export interface LiveKey extends PrivateKey {
  /** The RFC 7638 thumbprint. */
  kid: string;
  purpose: KeyPurpose;
  type: KeyType;
  state: 'next' | 'active' | 'retired';
  /** With `kid` and `use`, and with `alg` only where a token cannot do all that the key's type can. */
  publicJwk: JWK;
  /** PEM; SAML keys have one. */
  certificate?: string;
}

/** Our keys at one moment. Immutable, so what is derived from it can be cached by its identity. */
export interface KeySet {
  /** The active keys first, then the next, then the retired; within a state, RSA before EC. */
  of(purpose: KeyPurpose): LiveKey[];
  active(purpose: KeyPurpose, type?: KeyType): LiveKey;
  /** The public signing and encryption keys, as `jwks_uri` and the signed JWKS give them. */
  published: JWK[];
  /** Of the profile's algorithms, those that our keys cannot do. */
  lackedAlgorithms: string[];
  /** When a key last changed its state. The same on every instance. */
  changedAt: Date;
}

/** A server's in-memory view of the keys. */
export interface KeyRing {
  current(): KeySet;
}
