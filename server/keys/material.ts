import { createPublicKey, type KeyObject } from 'node:crypto';
import { calculateJwkThumbprint, type JWK } from 'jose';
import type { Platform } from '../platform/platform.js';
import { generatePrivateKey } from '../platform/key-objects.js';
import type { KeyPurpose, KeyType } from './key.js';
import type { Line } from './lifecycle.js';

/** A key that is not stored yet. */
export interface KeyMaterial extends Line {
  kid: string;
  privateKey: KeyObject;
  publicJwk: JWK;
  certificate: string | null;
}

type Parts = Pick<Platform, 'config' | 'clock'>;

export function typeOf(key: KeyObject): KeyType {
  return key.asymmetricKeyType === 'ec' ? 'EC' : 'RSA';
}

/** A SAML key that comes without a certificate gets a self-signed one. */
export async function materialOf(
  { config, clock }: Parts,
  purpose: KeyPurpose,
  privateKey: KeyObject,
  certificate: string | null = null,
): Promise<KeyMaterial> {
  const jwk = createPublicKey(privateKey).export({ format: 'jwk' }) as JWK;
  const kid = await calculateJwkThumbprint(jwk);
  if (purpose === 'saml' && !certificate) {
    const { selfSign } = await import('./self-signed.js');
    certificate = await selfSign(privateKey, config.bank.name, clock());
  }
  const publicJwk = { ...jwk, kid, use: purpose === 'encryption' ? 'enc' : 'sig' };
  return { kid, purpose, type: typeOf(privateKey), privateKey, publicJwk, certificate };
}

export async function generateMaterial(parts: Parts, { purpose, type }: Line): Promise<KeyMaterial> {
  return materialOf(parts, purpose, await generatePrivateKey(type, parts.config.keys.rsaBits));
}
