import { constants, createPublicKey, sign, type KeyObject, type SigningOptions } from 'node:crypto';
import { promisify } from 'node:util';
import { compactDecrypt } from 'jose';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, type SigningAlgorithm } from '../ftn/profile.js';
import type { PrivateKey } from './private-key.js';

const signAsync = promisify(sign);

export const SIGNING_OPTIONS: Record<SigningAlgorithm, SigningOptions> = {
  RS256: {},
  PS256: { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST },
  ES256: { dsaEncoding: 'ieee-p1363' },
};

const DECRYPTION_OPTIONS = {
  keyManagementAlgorithms: [...KEY_ENCRYPTION_ALGORITHMS],
  contentEncryptionAlgorithms: [...CONTENT_ENCRYPTION_ALGORITHMS],
  maxDecompressedLength: 0,
};

/** A key that this process holds in its memory. */
export function softwareKey(key: KeyObject): PrivateKey {
  return {
    publicKey: createPublicKey(key),
    sign: (algorithm, data) => signAsync('sha256', data, { key, ...SIGNING_OPTIONS[algorithm] }),
    async decrypt(jwe) {
      const opened = await compactDecrypt(jwe, key, DECRYPTION_OPTIONS).catch(() => undefined);
      return opened && Buffer.from(opened.plaintext);
    },
  };
}
