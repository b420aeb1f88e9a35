// Each secret is encrypted with a key of its own. The master key seals that key, so a change of it reaches these too.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { decrypt, encrypt } from '../../platform/cipher.js';
import type { Sealer } from '../../platform/sealing.js';
import type { SecretBroker } from './broker.js';

export interface SharedSecret {
  /** Random and public. It tells a secret from another that was later given the same version. */
  id: string;
  version: string;
  key: Buffer;
}

const keyName = (secretId: string): string => `broker-secret:${secretId}`;

export const idOfSealed = (sealed: string): string => sealed.slice(0, sealed.indexOf('.'));

export async function sealSecret(sealer: Sealer, brokerId: string, key: Buffer): Promise<string> {
  const id = randomBytes(8).toString('hex');
  return `${id}.${encrypt(await sealer.secret(keyName(id)), key, brokerId).toString('base64url')}`;
}

export async function openSecret(sealer: Sealer, brokerId: string, sealed: string): Promise<Buffer> {
  const [id = '', body = ''] = sealed.split('.');
  return decrypt(await sealer.secret(keyName(id)), Buffer.from(body, 'base64url'), brokerId);
}

export type SecretsOf = (broker: SecretBroker) => Promise<SharedSecret[]>;

/** Opens a broker's secrets at their first use, and again when the broker has changed. */
export function createSecretCache(sealer: Sealer): SecretsOf {
  const opened = new WeakMap<SecretBroker, SharedSecret[]>();
  return async (broker) => {
    const open = async (sealed: string, index: number): Promise<SharedSecret> => ({
      id: idOfSealed(sealed),
      version: broker.secretVersions[index] ?? '',
      key: await openSecret(sealer, broker.id, sealed),
    });
    const secrets = opened.get(broker) ?? (await Promise.all(broker.sealed.map(open)));
    opened.set(broker, secrets);
    return secrets;
  };
}

/** Compares two 256-bit MACs in hexadecimal, in constant time. */
export function isSameMac(expected: string, received: string): boolean {
  return (
    /^[0-9a-f]{64}$/i.test(received) && timingSafeEqual(Buffer.from(expected, 'hex'), Buffer.from(received, 'hex'))
  );
}
