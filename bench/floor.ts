import {
  generateKeyPairSync,
  publicEncrypt,
  randomBytes,
  sign,
  verify,
  type KeyPairKeyObjectResult,
} from 'node:crypto';
import { loadVerifier } from '../server/users/passwords.js';
import { PASSWORD, type Population } from './population.js';

/** One piece of cryptography that an identification cannot do without. A verification gives false if it fails. */
export type Operation = () => unknown;

export const MESSAGE = randomBytes(800);

export function signatureOperations({
  privateKey,
  publicKey,
}: KeyPairKeyObjectResult): Record<'sign' | 'verify', Operation> {
  const signature = sign('sha256', MESSAGE, privateKey);
  return {
    sign: () => sign('sha256', MESSAGE, privateKey),
    verify: () => verify('sha256', MESSAGE, publicKey, signature),
  };
}

/** A password verification with the fastest library, and RSA 2048's signature, verification and key wrap. */
export type Operations = Record<'password' | 'sign' | 'verify' | 'wrap', Operation>;

export async function basicOperations({ passwordHash }: Population): Promise<Operations> {
  const verifyPassword = await loadVerifier();
  const pair = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const contentKey = randomBytes(16);
  return {
    ...signatureOperations(pair),
    password: () => verifyPassword(passwordHash, PASSWORD),
    wrap: () => publicEncrypt(pair.publicKey, contentKey),
  };
}

/** The request object, the client assertion and the ID token. */
export const oidcOperations = ({ verify, sign, wrap }: Operations): Operation[] => [verify, verify, sign, wrap];

/** The CPU milliseconds of doing each of the operations once. */
export async function measureFloor(operations: Operation[], seconds: number): Promise<number> {
  const [before, end] = [process.cpuUsage(), performance.now() + seconds * 1000];
  let count = 0;
  for (; performance.now() < end; count++) {
    for (const operation of operations)
      if ((await operation()) === false) throw new Error('The floor failed to verify.');
  }
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000 / count;
}
