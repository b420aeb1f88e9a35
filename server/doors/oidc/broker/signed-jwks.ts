import { z } from 'zod';
import type { Statement } from './entity-statement.js';
import { checkKeys, type CheckedKeys } from './public-keys.js';
import { checkTimes, distrust, numericDate, readSignedDocument, signerOf } from './signed-document.js';

const signedJwksSchema = z.object({
  keys: z.array(z.unknown()),
  iss: z.string(),
  sub: z.string(),
  iat: numericDate.optional(),
  nbf: numericDate.optional(),
  exp: numericDate.optional(),
});

/** The times are the set's `iat` and `exp`. */
export type DatedKeys = CheckedKeys & { keysIssuedAt?: number; keysExpireAt?: number };

export async function readSignedJwks(
  bytes: Uint8Array,
  statement: Statement,
  now: Date,
  trustedIssuedAt?: number,
): Promise<DatedKeys> {
  const document = readSignedDocument(bytes, 'The signed JWKS', ['jwk-set+jwt', 'jws', 'jwt', ''], signedJwksSchema);
  const { iss, sub, iat, exp, keys } = document.claims;
  if (!(await signerOf(document, statement.federationKeys))) {
    throw distrust(document.name, 'has a signature that no key of the entity statement verifies');
  }
  if (iss !== statement.entityId || sub !== statement.entityId) {
    throw distrust(document.name, `does not have ${statement.entityId} as its "iss" and "sub"`);
  }
  checkTimes(document, now, trustedIssuedAt);
  return { ...(await checkKeys(keys, 'the signed JWKS')), keysIssuedAt: iat, keysExpireAt: exp };
}
