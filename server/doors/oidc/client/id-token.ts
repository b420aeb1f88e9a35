import { compactDecrypt, compactVerify, createLocalJWKSet, decodeJwt, decodeProtectedHeader, type JWK } from 'jose';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, SIGNING_ALGORITHMS } from '../../../ftn/profile.js';
import { accessTokenHash } from '../id-token.js';
import { SECOND } from '../../../platform/clock.js';
import { equal, type Check, type Inspection } from '../../../client/inspection.js';
import { privateKeyOf } from '../../../client/private-key.js';
import { profileChecks, type Asked } from '../../../client/profile-checks.js';

type Claims = Record<string, unknown>;

export interface Expectation extends Asked {
  issuer: string;
  clientId: string;
  nonce: string;
  accessToken: string;
}

/** Returns the signed token inside. A library that also accepts a bare JWS would let personal data travel in clear. */
export async function decryptIdToken(inspection: Inspection, token: string, ownKeys: JWK[]): Promise<string> {
  const parts = token.split('.').length;
  inspection.require(equal('encryption', 'The ID token is encrypted.', '5 parts', `${parts} parts`));
  return inspection.attempt('decryption', 'It decrypts with our key and an accepted algorithm.', async () => {
    const header = decodeProtectedHeader(token);
    inspection.show('JWE header', "The ID token's outer layer is encrypted to the broker's key.", header);
    const key = ownKeys.find(({ kid }) => kid === header.kid) ?? ownKeys[0] ?? {};
    const { plaintext } = await compactDecrypt(token, privateKeyOf(key), {
      keyManagementAlgorithms: [...KEY_ENCRYPTION_ALGORITHMS],
      contentEncryptionAlgorithms: [...CONTENT_ENCRYPTION_ALGORITHMS],
    });
    return Buffer.from(plaintext).toString();
  });
}

/** Anyone can encrypt to a broker's public key, so only this shows that the provider made the token. */
export async function verifyIdToken(inspection: Inspection, jws: string, providerKeys: JWK[]): Promise<Claims> {
  const header = await inspection.attempt('nesting', 'Inside is a signed JWT.', () => decodeProtectedHeader(jws));
  inspection.show('JWS header', "The inner layer is signed with the provider's key.", header);
  const kids = providerKeys.filter(({ use }) => use === 'sig').map(({ kid }) => kid);
  inspection.require({
    id: 'key',
    rule: "The signing key is one of the provider's.",
    holds: kids.includes(header.kid),
    expected: kids,
    received: header.kid,
  });
  return inspection.attempt(
    'signature',
    'The signature verifies with that key and an accepted algorithm.',
    async () => {
      await compactVerify(jws, createLocalJWKSet({ keys: providerKeys }), { algorithms: [...SIGNING_ALGORITHMS] });
      return decodeJwt(jws);
    },
  );
}

export function claimChecks(claims: Claims, expected: Expectation, now: Date): Check[] {
  const time = (name: string): number => (typeof claims[name] === 'number' ? claims[name] * SECOND : NaN);
  const times = { issuedAt: time('iat'), expiresAt: time('exp'), authenticatedAt: time('auth_time') };
  const audiences = [claims.aud].flat();
  const hash = accessTokenHash(expected.accessToken);
  return [
    equal('issuer', 'The issuer is the provider.', expected.issuer, claims.iss),
    equal(
      'audience',
      'The only audience is our client ID.',
      expected.clientId,
      audiences[1] ? audiences : audiences[0],
    ),
    equal('nonce', "The nonce is our request's.", expected.nonce, claims.nonce),
    {
      id: 'subject',
      rule: 'There is a subject. It is new each time, so it identifies nobody.',
      holds: typeof claims.sub === 'string' && claims.sub !== '',
      received: claims.sub,
    },
    equal('access-token', 'An at_hash matches the access token.', hash, claims.at_hash ?? hash),
    ...profileChecks(expected, { ...times, level: claims.acr, claims }, now),
  ];
}
