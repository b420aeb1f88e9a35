import { compactVerify, createLocalJWKSet, decodeJwt, type JWTPayload } from 'jose';
import { ATTRIBUTES, PERSON_IDENTIFIERS } from '../../ftn/attributes.js';
import { SIGNING_ALGORITHMS } from '../../ftn/profile.js';
import type { Expectation } from '../../login/expectation.js';
import type { Config } from '../../platform/config.js';
import { Refusal } from '../../platform/errors.js';
import { expectationProblems as problems } from './expectation-problems.js';
import { decryptIfEncrypted } from './request-decryption.js';
import type { TrustedRequest, TrustParts } from './request-trust.js';

type Parts = TrustParts & { config: Config };

/** An expired token will do (Core 3.1.2.2), for as long as we publish the key that signed it. */
async function verifiedClaims(parts: Parts, hint: unknown): Promise<JWTPayload | undefined> {
  if (typeof hint !== 'string') return undefined;
  const jws = await decryptIfEncrypted(parts, hint).catch((error: unknown) => {
    if (error instanceof Refusal) return '';
    throw error;
  });
  const keys = createLocalJWKSet({ keys: parts.keyRing.current().published });
  const isOurs = await compactVerify(jws, keys, { algorithms: [...SIGNING_ALGORITHMS] }).catch(() => false);
  return isOurs ? decodeJwt(jws) : undefined;
}

/**
 * The person that `id_token_hint` is about. Its `sub` is transient, so its identifier stands for them. A refusal is
 * returned and not thrown, to take its turn among the request's checks.
 */
export async function hintedPerson(parts: Parts, { values, broker }: TrustedRequest): Promise<Expectation[] | Refusal> {
  if (values.id_token_hint === undefined) return [];
  const claims = await verifiedClaims(parts, values.id_token_hint);
  if (claims?.iss !== parts.config.issuer || claims.aud !== broker.id) return new Refusal(problems['hint-invalid']);
  const attribute = PERSON_IDENTIFIERS.find((name) => claims[ATTRIBUTES[name]]);
  if (!attribute) return new Refusal(problems['hint-anonymous']);
  return [{ attribute, values: [claims[ATTRIBUTES[attribute]] as string] }];
}
