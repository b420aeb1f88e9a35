import { randomBytes, verify, type KeyObject } from 'node:crypto';
import { CompactEncrypt } from 'jose';
import { KEY_ENCRYPTION_ALGORITHMS, keyTypeFor, SIGNING_ALGORITHMS } from '../../ftn/profile.js';
import type { HsmPlace } from '../key.js';
import { typeOf } from '../material.js';
import type { PrivateKey } from '../private-key.js';
import { SIGNING_OPTIONS } from '../software-key.js';
import { TokenRefusal } from './driver-process.js';
import { openJwe } from './jwe.js';
import type { Ask } from './protocol.js';

export function tokenKey(ask: Ask, { name, algorithms }: HsmPlace, publicKey: KeyObject): PrivateKey {
  const wrappedBytes = Math.ceil((publicKey.asymmetricKeyDetails?.modulusLength ?? 0) / 8);
  return {
    publicKey,
    reach: () => ask('reach', name),
    sign: (algorithm, data) => ask('sign', name, algorithm, Buffer.from(data)),
    decrypt: (jwe) =>
      openJwe(jwe, { algorithms, wrappedBytes, recoverSecret: (alg, input) => ask('recoverSecret', name, alg, input) }),
  };
}

/** A token's list of mechanisms does not say which hashes they take, nor what a key may do. So each algorithm is tried. */
export async function workingAlgorithms(
  ask: Ask,
  name: HsmPlace['name'],
  publicKey: KeyObject,
  use: 'sig' | 'enc',
): Promise<string[]> {
  const key = tokenKey(ask, { name, algorithms: [...KEY_ENCRYPTION_ALGORITHMS] }, publicKey);
  const probe = randomBytes(32);
  const signing = SIGNING_ALGORITHMS.map((alg) => ({
    alg,
    works: async () => verify('sha256', probe, { key: publicKey, ...SIGNING_OPTIONS[alg] }, await key.sign(alg, probe)),
  }));
  const decrypting = KEY_ENCRYPTION_ALGORITHMS.map((alg) => ({
    alg,
    async works() {
      const jwe = await new CompactEncrypt(probe).setProtectedHeader({ alg, enc: 'A128GCM' }).encrypt(publicKey);
      return (await key.decrypt(jwe))?.equals(probe);
    },
  }));

  const working: string[] = [];
  for (const trial of use === 'sig' ? signing : decrypting) {
    try {
      if (keyTypeFor(trial.alg) === typeOf(publicKey) && (await trial.works())) working.push(trial.alg);
    } catch (error) {
      if (!(error instanceof TokenRefusal)) throw error;
    }
  }
  return working;
}
