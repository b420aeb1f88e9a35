import { createPublicKey } from 'node:crypto';
import { calculateJwkThumbprint, type JWK } from 'jose';
import { keyTypeFor, MIN_RSA_BITS, type KeyEncryptionAlgorithm } from '../ftn/profile.js';
import { generatePrivateKey } from '../platform/key-objects.js';

type Key = JWK & { kty: 'RSA' | 'EC'; kid: string; use: 'sig' | 'enc' };

/** In both sets the signing key comes first, and the encryption key second. */
export interface GeneratedKeys {
  privateJwks: { keys: [Key, Key] };
  publicJwks: { keys: [Key, Key] };
}

async function generatePair(kty: Key['kty'], use: Key['use'], alg: string): Promise<[Key, Key]> {
  const privateKey = await generatePrivateKey(kty, MIN_RSA_BITS);
  const publicJwk = createPublicKey(privateKey).export({ format: 'jwk' });
  const labels = { kty, kid: await calculateJwkThumbprint(publicJwk), use, alg };
  return [
    { ...labels, ...privateKey.export({ format: 'jwk' }), kty },
    { ...labels, ...publicJwk, kty },
  ];
}

/** Makes a broker's two key pairs. Each names its `alg`, which many libraries need to import a JWK. */
export async function generateBrokerKeys(encryptionAlg: KeyEncryptionAlgorithm = 'RSA-OAEP'): Promise<GeneratedKeys> {
  const [[privateSig, publicSig], [privateEnc, publicEnc]] = await Promise.all([
    generatePair('RSA', 'sig', 'RS256'),
    generatePair(keyTypeFor(encryptionAlg), 'enc', encryptionAlg),
  ]);
  return { privateJwks: { keys: [privateSig, privateEnc] }, publicJwks: { keys: [publicSig, publicEnc] } };
}
