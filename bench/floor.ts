import { generateKeyPairSync, publicEncrypt, randomBytes, sign, verify } from 'node:crypto';
import { loadVerifier } from '../server/users/passwords.js';
import { PASSWORD, type Population } from './population.js';

/**
 * Returns a function that measures the CPU milliseconds of one identification's cryptography alone: a password
 * verification with the fastest library, two RSA verifications, one signature and one key wrap.
 */
export async function createFloor({ passwordHash }: Population): Promise<(seconds: number) => Promise<number>> {
  const verifyPassword = await loadVerifier();
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const [message, contentKey] = [randomBytes(800), randomBytes(16)];

  async function once(): Promise<void> {
    const signature = sign('sha256', message, privateKey);
    const checks = [verify('sha256', message, publicKey, signature), verify('sha256', message, publicKey, signature)];
    publicEncrypt(publicKey, contentKey);
    if (checks.includes(false) || !(await verifyPassword(passwordHash, PASSWORD)))
      throw new Error('The floor failed to verify.');
  }

  return async (seconds) => {
    const [before, end] = [process.cpuUsage(), performance.now() + seconds * 1000];
    let count = 0;
    for (; performance.now() < end; count++) await once();
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / count;
  };
}
