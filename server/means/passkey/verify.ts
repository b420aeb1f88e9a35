// The only file that loads the library, and it is itself loaded with the first answer.
import { verifyAuthenticationResponse, verifyRegistrationResponse } from '@simplewebauthn/server';
import { decodeAttestationObject, isoBase64URL, isoCBOR } from '@simplewebauthn/server/helpers';
import type { Config } from '../../platform/config.js';
import type { Passkey } from '../../users/passkeys.js';
import type { Assertion, Registration } from './answers.js';
import { ALGORITHMS, relyingPartyOf } from './relying-party.js';

/** The caller has spent the challenge, and so knows it for ours. */
function expectations(config: Config, expectedChallenge: string) {
  const { id, origin } = relyingPartyOf(config);
  return { expectedChallenge, expectedOrigin: origin, expectedRPID: id, requireUserVerification: true };
}

const credentialOf = (id: string) => ({ id, rawId: id, type: 'public-key', clientExtensionResults: {} }) as const;

/** We rely on no attestation, and the library would fetch the revocation lists that its certificates name. */
function withoutAttestation(attestationObject: string): string {
  const authData = decodeAttestationObject(isoBase64URL.toBuffer(attestationObject)).get('authData');
  const bare = new Map<string, string | Uint8Array | Map<string, never>>();
  bare.set('fmt', 'none').set('attStmt', new Map<string, never>()).set('authData', authData);
  return isoBase64URL.fromBuffer(isoCBOR.encode(bare));
}

/** Undefined for an answer that is wrong in any way. */
export async function verifyRegistration(config: Config, answer: Registration): Promise<Passkey | undefined> {
  try {
    const attestationObject = withoutAttestation(answer.response.attestationObject);
    const { registrationInfo } = await verifyRegistrationResponse({
      ...expectations(config, answer.challenge),
      response: { ...credentialOf(answer.id), response: { ...answer.response, attestationObject } },
      supportedAlgorithmIDs: ALGORITHMS,
    });
    if (registrationInfo?.credential.id !== answer.id) return undefined;
    const { id, publicKey, counter } = registrationInfo.credential;
    const syncable = registrationInfo.credentialDeviceType === 'multiDevice';
    return { id, publicKey: Buffer.from(publicKey), counter, syncable };
  } catch {
    return undefined;
  }
}

/** What the key says of itself under a good signature. The counter is left to the statement that stores it. */
export async function verifyAssertion(
  config: Config,
  { id, response, challenge }: Assertion,
  publicKey: Buffer,
): Promise<Pick<Passkey, 'counter' | 'syncable'> | undefined> {
  try {
    const { verified, authenticationInfo } = await verifyAuthenticationResponse({
      response: { response, ...credentialOf(id) },
      credential: { id, publicKey: new Uint8Array(publicKey), counter: 0 },
      ...expectations(config, challenge),
    });
    const { newCounter, credentialDeviceType } = authenticationInfo;
    return verified ? { counter: newCounter, syncable: credentialDeviceType === 'multiDevice' } : undefined;
  } catch {
    return undefined;
  }
}
