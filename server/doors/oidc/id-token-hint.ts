import { compactVerify, createLocalJWKSet, decodeJwt, type JWK, type JWTPayload } from 'jose';
import { ATTRIBUTES, PERSON_IDENTIFIERS } from '../../ftn/attributes.js';
import { SIGNING_ALGORITHMS } from '../../ftn/profile.js';
import type { Expectation } from '../../login/expectation.js';
import type { Config } from '../../platform/config.js';
import { Refusal } from '../../platform/errors.js';
import { expectationProblems as problems } from './expectation-problems.js';
import { decryptIfEncrypted } from './request-decryption.js';
import type { TrustedRequest, TrustParts } from './request-trust.js';

type Parts = TrustParts & { config: Config };

/** The signed token inside a hint that is encrypted to us, or else the hint. Empty if it cannot be decrypted. */
export function openHint(parts: TrustParts, hint: string): Promise<string> {
  return decryptIfEncrypted(parts, hint).catch((error: unknown) => {
    if (error instanceof Refusal) return '';
    throw error;
  });
}

export function isSignedBy(keys: JWK[], jws: string): Promise<boolean> {
  const options = { algorithms: [...SIGNING_ALGORITHMS] };
  return compactVerify(jws, createLocalJWKSet({ keys }), options).then(Boolean, () => false);
}

/** An expired token will do (Core 3.1.2.2), for as long as we publish the key that signed it. */
async function verifiedClaims(parts: Parts, hint: unknown): Promise<JWTPayload | undefined> {
  if (typeof hint !== 'string') return undefined;
  const jws = await openHint(parts, hint);
  return (await isSignedBy(parts.keyRing.current().published, jws)) ? decodeJwt(jws) : undefined;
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
