import type { KeyPurpose, KeyType } from '../../keys/key.js';
import { generateMaterial, type KeyMaterial } from '../../keys/material.js';
import type { PrivateKey } from '../../keys/private-key.js';
import type { Platform } from '../../platform/platform.js';
import { randomToken } from '../../platform/random.js';

type Stranger = Pick<KeyMaterial, 'kid' | 'certificate'> & PrivateKey;

/** Gives a key that looks like one of ours, but is never stored or published. */
export type StrangerKey = (purpose: KeyPurpose, type: KeyType) => Promise<Stranger>;

export function createStrangerKey(parts: Pick<Platform, 'config' | 'clock'>): StrangerKey {
  const made: Record<string, Promise<Stranger>> = {};
  async function make(purpose: KeyPurpose, type: KeyType): Promise<Stranger> {
    const { kid, certificate, key } = await generateMaterial(parts, { purpose, type });
    return { ...key, kid, certificate };
  }
  return (purpose, type) => (made[`${purpose} ${type}`] ??= make(purpose, type));
}

/** The same length and encoding, with one bit changed. */
export function damageSignature(signature: string, encoding: 'base64' | 'base64url' | 'hex'): string {
  const bytes = Buffer.from(signature, encoding);
  bytes.writeUInt8(bytes.readUInt8(bytes.length - 1) ^ 1, bytes.length - 1);
  return bytes.toString(encoding);
}

/** In place of a value that ties an answer to its request. It is also a valid XML ID. */
export function anotherRequestsValue(): string {
  return `_${randomToken()}`;
}
