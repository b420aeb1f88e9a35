// What a private key in a token does.
import { createHash } from 'node:crypto';
import type { KeyEncryptionAlgorithm, SigningAlgorithm } from '../../../ftn/profile.js';
import { CKD_NULL, CKG, CKK, CKM, CKO, CKZ_DATA_SPECIFIED } from './constants.js';
import { TokenError, wordAt, words } from './cryptoki.js';
import { mechanism, template, type Session } from './session.js';

const SHA256_BYTES = 32;
const P256_BYTES = 32;

/** Results that no ciphertext can cause. */
const TOKEN_IS_GONE = /^CKR_(DEVICE_REMOVED|TOKEN_|SESSION_|USER_NOT_LOGGED_IN|CRYPTOKI_)/;

export async function sign(session: Session, key: bigint, algorithm: SigningAlgorithm, data: Buffer): Promise<Buffer> {
  const mechanisms = {
    RS256: () => mechanism(CKM.SHA256_RSA_PKCS),
    PS256: () => mechanism(CKM.SHA256_RSA_PKCS_PSS, CKM.SHA256, CKG.MGF1_SHA256, SHA256_BYTES),
    ES256: () => mechanism(CKM.ECDSA),
  };
  await session.call('C_SignInit', mechanisms[algorithm](), key);
  // Not every token has ECDSA with a hash of its own.
  return session.finish('C_Sign', algorithm === 'ES256' ? createHash('sha256').update(data).digest() : data);
}

async function agree(session: Session, key: bigint, point: Buffer): Promise<Buffer> {
  const kind = { class: CKO.SECRET_KEY, keyType: CKK.GENERIC_SECRET, valueLength: P256_BYTES };
  const readable = template({ ...kind, token: false, sensitive: false, extractable: true });
  const derivation = mechanism(CKM.ECDH1_DERIVE, CKD_NULL, 0, 0, point.length, point);
  const secret = words(0);
  await session.call('C_DeriveKey', derivation, key, ...readable, secret);
  return session.read(wordAt(secret), 'value').finally(() => session.call('C_DestroyObject', wordAt(secret)));
}

/** The secret of one message: what RSA-OAEP has wrapped, or what ECDH agrees with a point. Empty for a bad ciphertext. */
export async function recoverSecret(
  session: Session,
  key: bigint,
  algorithm: KeyEncryptionAlgorithm,
  input: Buffer,
): Promise<Buffer> {
  if (algorithm === 'ECDH-ES') return agree(session, key, input);
  const hashes = algorithm === 'RSA-OAEP' ? [CKM.SHA_1, CKG.MGF1_SHA1] : [CKM.SHA256, CKG.MGF1_SHA256];
  await session.call('C_DecryptInit', mechanism(CKM.RSA_PKCS_OAEP, ...hashes, CKZ_DATA_SPECIFIED, 0, 0), key);
  const secret = await session.finish('C_Decrypt', input).catch((error: unknown) => {
    if (error instanceof TokenError && !TOKEN_IS_GONE.test(error.result)) return Buffer.alloc(0);
    throw error;
  });
  // A bad ciphertext and a failing token can give the same result. This tells them apart, at the same cost for all.
  await session.read(key, 'id');
  return secret;
}
