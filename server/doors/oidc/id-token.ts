import { createHash, randomUUID } from 'node:crypto';
import { CompactEncrypt, type JWTPayload } from 'jose';
import type { OidcBroker } from './broker/broker.js';
import { encryptionKeyFor } from './broker/public-keys.js';
import { keyTypeFor } from '../../ftn/profile.js';
import type { KeyRing } from '../../keys/key.js';
import { signJwt, type JwtSigner } from '../../keys/private-key.js';
import { epochSeconds } from '../../platform/clock.js';
import type { Platform } from '../../platform/platform.js';
import type { Grant } from './grants.js';

// Made here because oidc-provider has no option for the `typ` that brokers get from Danske Bank and Nordea.

const ID_TOKEN_SECONDS = 300;

/** The left half of the SHA-256, which is the hash of all the signing algorithms that we accept. */
export function accessTokenHash(accessToken: string): string {
  return createHash('sha256').update(accessToken).digest().subarray(0, 16).toString('base64url');
}

export function idTokenClaims(issuer: string, grant: Grant, accessToken: string, now: Date): JWTPayload {
  const iat = epochSeconds(now);
  return Object.assign({}, grant.claims, {
    iss: issuer,
    sub: grant.sub,
    aud: grant.brokerId,
    exp: iat + ID_TOKEN_SECONDS,
    iat,
    auth_time: epochSeconds(new Date(grant.authenticatedAt)),
    nonce: grant.nonce,
    acr: grant.acr,
    amr: grant.amr,
    jti: randomUUID(),
    at_hash: accessTokenHash(accessToken),
  });
}

export function signIdToken(claims: JWTPayload, { algorithms }: OidcBroker, key: JwtSigner): Promise<string> {
  return signJwt(key, { alg: algorithms.signing, typ: 'JWT' }, claims);
}

export function encryptIdToken(jws: string, { id, keys, algorithms }: OidcBroker, issuer: string): Promise<string> {
  const { keyEncryption: alg, contentEncryption: enc } = algorithms;
  const key = encryptionKeyFor(keys, alg);
  if (!key) throw new Error(`The broker has no key for ${alg}.`);
  const kid = key.unnamed ? undefined : key.kid;
  return new CompactEncrypt(Buffer.from(jws))
    .setProtectedHeader({ alg, enc, cty: 'JWT', kid, iss: issuer, aud: id })
    .encrypt(key);
}

/** Call it before the grant is spent: a key that is out of reach must cost the broker nothing. */
export async function makeIdToken(
  { config, clock, keyRing }: Pick<Platform, 'config' | 'clock'> & { keyRing: KeyRing },
  grant: Grant,
  broker: OidcBroker,
  accessToken: string,
): Promise<string> {
  const claims = idTokenClaims(config.issuer, grant, accessToken, clock());
  const key = keyRing.current().active('signing', keyTypeFor(broker.algorithms.signing));
  return encryptIdToken(await signIdToken(claims, broker, key), broker, config.issuer);
}
