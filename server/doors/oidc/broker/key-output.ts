// The file of --generate-keys.
import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import type { JWK } from 'jose';
import { generateBrokerKeys } from '../../../brokers/generate-keys.js';
import type { ReadContext } from '../../../brokers/kind.js';
import { KEY_ENCRYPTION_ALGORITHMS } from '../../../ftn/profile.js';
import { codeOf, messageOf, OperatorError } from '../../../platform/errors.js';

function publicHalfOf(key: JWK): JWK {
  const { kty, kid, use, alg } = key;
  return {
    kty,
    kid,
    use,
    alg,
    ...createPublicKey({ format: 'jwk', key: key as JsonWebKey }).export({ format: 'jwk' }),
  };
}

/** Writes new private keys to `path`, and keeps the file only if their public halves are saved. */
export async function saveGeneratedKeys<Saved>(
  path: string,
  { known, isSetup, note, save }: ReadContext<Saved>,
): Promise<Saved> {
  if (isSetup && existsSync(path)) {
    // The broker goes on using the keys that an earlier start wrote.
    const { readPrivateKeys } = await import('./private-keys.js');
    const { signingKey, encryptionKeys } = await readPrivateKeys(path);
    return save({ jwks: { keys: [signingKey, ...encryptionKeys].map(publicHalfOf) } });
  }
  const { privateJwks, publicJwks } = await generateBrokerKeys(
    KEY_ENCRYPTION_ALGORITHMS.find((name) => name === known.encryptionAlg),
  );
  const file = await open(path, 'wx', 0o600).catch((error: unknown) => {
    const reasons: Record<string, string> = { EEXIST: 'it already exists', ENOENT: 'its folder does not exist' };
    throw new OperatorError(
      `Cannot write the keys to ${path}: ${reasons[codeOf(error) ?? ''] ?? messageOf(error)}. Name another file.`,
    );
  });
  try {
    await file.writeFile(`${JSON.stringify(privateJwks, null, 2)}\n`);
    await file.sync();
    const result = await save({ jwks: publicJwks });
    note(`The broker's private keys are in ${path}. Keep that file secret: there is no other copy.`);
    return result;
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    await file.close();
  }
}
