import { createPrivateKey, type JsonWebKey } from 'node:crypto';
import type { JWK } from 'jose';
import { z } from 'zod';
import { withoutAbsent } from '../../../platform/absent.js';
import type { Credentials } from '../client/identification.js';
import { OperatorError } from '../../../platform/errors.js';
import { readTextFile } from '../../../platform/files.js';

const MAX_FILE_BYTES = 256 * 1024;
const REMEDY = 'Give the file that brokers add --generate-keys wrote, or a JWKS like it.';

const label = z.string().optional();
const jwksSchema = z.object({
  keys: z.array(z.preprocess(withoutAbsent, z.looseObject({ use: label, alg: label, kid: label }))),
});

function isPrivate(key: JWK): boolean {
  try {
    return Boolean(createPrivateKey({ format: 'jwk', key: key as JsonWebKey }));
  } catch {
    return false;
  }
}

function useOf({ use, alg }: JWK): string | undefined {
  return use ?? (alg && (/^(RSA|ECDH)/.test(alg) ? 'enc' : 'sig'));
}

function parseJwks(text: string, path: string): JWK[] {
  try {
    return jwksSchema.parse(JSON.parse(text)).keys;
  } catch {
    // A parser's own message could quote a private key.
    throw new OperatorError(`${path} is not a JWKS in valid JSON. ${REMEDY}`);
  }
}

export async function readPrivateKeys(path: string): Promise<Pick<Credentials, 'signingKey' | 'encryptionKeys'>> {
  const keys = parseJwks(await readTextFile(path, MAX_FILE_BYTES), path).filter(isPrivate);
  const signingKey = keys.find((key) => useOf(key) === 'sig');
  const encryptionKeys = keys.filter((key) => useOf(key) === 'enc');
  if (signingKey && encryptionKeys.length > 0) return { signingKey, encryptionKeys };
  throw new OperatorError(`${path} has no private key with "use": "${signingKey ? 'enc' : 'sig'}". ${REMEDY}`);
}
