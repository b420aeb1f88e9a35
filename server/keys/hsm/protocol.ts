// What the server and the driver's process say to each other.
import type { JsonWebKey } from 'node:crypto';
import type { KeyEncryptionAlgorithm, SigningAlgorithm } from '../../ftn/profile.js';
import type { HsmName, KeyType } from '../key.js';

/** `failures`: a wrong PIN has been tried since the last right one. Not every token tells. */
export type PinState = 'clean' | 'failures' | 'last-try' | 'locked';

export interface KeyOrder {
  name: HsmName;
  type: KeyType;
  rsaBits: number;
  use: 'sig' | 'enc';
}

export interface TokenKey {
  /** With all that tells it from other keys. */
  name: HsmName;
  jwk: JsonWebKey;
  /** Sensitive and not extractable. */
  isProtected: boolean;
}

export interface Driver {
  open: (module: string, label: string) => Promise<void>;
  pinState: () => Promise<PinState>;
  /** False when the token refuses the PIN. */
  logIn: (pin: string) => Promise<boolean>;
  generate: (order: KeyOrder) => Promise<void>;
  describe: (name: HsmName) => Promise<TokenKey>;
  destroy: (name: HsmName) => Promise<void>;
  has: (name: HsmName) => Promise<boolean>;
  /** Fails as a use of the key would. */
  reach: (name: HsmName) => Promise<void>;
  sign: (name: HsmName, algorithm: SigningAlgorithm, data: Buffer) => Promise<Buffer>;
  recoverSecret: (name: HsmName, algorithm: KeyEncryptionAlgorithm, input: Buffer) => Promise<Buffer>;
}

export type Ask = <Method extends keyof Driver>(
  method: Method,
  ...values: Parameters<Driver[Method]>
) => Promise<Awaited<ReturnType<Driver[Method]>>>;

export interface Request {
  id: number;
  method: keyof Driver;
  values: unknown[];
}

export interface Reply {
  id: number;
  result?: unknown;
  failure?: string;
  /** The failure was the token's, so the driver is of no more use. */
  isLost?: boolean;
}
