import { KeyObject } from 'node:crypto';
import { calculateJwkThumbprint, type JWK } from 'jose';
import type { Platform } from '../platform/platform.js';
import { generatePrivateKey } from '../platform/key-objects.js';
import type { HsmKey } from './hsm/hsm.js';
import { useOf, type HsmPlace, type KeyPurpose, type KeyType } from './key.js';
import type { Line } from './lifecycle.js';
import type { PrivateKey } from './private-key.js';
import { softwareKey } from './software-key.js';

/** A key that is not stored yet. */
export interface KeyMaterial extends Line {
  kid: string;
  key: PrivateKey;
  /** A key has either this or a place in the HSM. */
  privateKey?: KeyObject;
  hsm: HsmPlace | null;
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
  source: KeyObject | HsmKey,
  certificate: string | null = null,
): Promise<KeyMaterial> {
  const held =
    source instanceof KeyObject
      ? { key: softwareKey(source), privateKey: source, hsm: null }
      : { key: source.key, hsm: source.place };
  const type = typeOf(held.key.publicKey);
  const jwk = held.key.publicKey.export({ format: 'jwk' }) as JWK;
  const kid = await calculateJwkThumbprint(jwk);
  if (purpose === 'saml' && !certificate) {
    const { selfSign } = await import('./self-signed.js');
    certificate = await selfSign(held.key, config.bank.name, clock());
  }
  const publicJwk: JWK = { ...jwk, kid, use: useOf(purpose) };
  // Brokers that go by the key and not by discovery must also learn which of RSA's two it can do.
  if (purpose === 'encryption' && type === 'RSA' && held.hsm?.algorithms.length === 1)
    [publicJwk.alg] = held.hsm.algorithms;
  return { kid, purpose, type, ...held, publicJwk, certificate };
}

export async function generateMaterial(parts: Parts, { purpose, type }: Line): Promise<KeyMaterial> {
  return materialOf(parts, purpose, await generatePrivateKey(type, parts.config.keys.rsaBits));
}
