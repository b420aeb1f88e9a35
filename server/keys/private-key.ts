import type { KeyObject } from 'node:crypto';
import type { JWTHeaderParameters, JWTPayload } from 'jose';
import type { SigningAlgorithm } from '../ftn/profile.js';

/** What a private key does, wherever it is kept. An operation rejects when the key is out of reach. */
export interface PrivateKey {
  publicKey: KeyObject;
  /** The signature is in the form that JWS and XML signatures share. */
  sign: (algorithm: SigningAlgorithm, data: Uint8Array) => Promise<Buffer>;
  /** Opens a compact JWE. One that does not open gives nothing, whatever the reason. */
  decrypt: (jwe: string) => Promise<Buffer | undefined>;
  /** Of a key outside the process: rejects when an operation would. */
  reach?: () => Promise<void>;
}

export type JwtSigner = Pick<PrivateKey, 'sign'> & { kid: string };

const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString('base64url');

/** Makes a compact JWS, with the key's `kid` in its header. jose signs only with a key that it holds. */
export async function signJwt(
  key: JwtSigner,
  header: JWTHeaderParameters & { alg: SigningAlgorithm },
  claims: JWTPayload,
): Promise<string> {
  const input = `${encode(Object.assign({}, header, { kid: key.kid }))}.${encode(claims)}`;
  const signature = await key.sign(header.alg, Buffer.from(input));
  return `${input}.${signature.toString('base64url')}`;
}
