import type { KeyType } from '../../keys/key.js';
import { generateMaterial, type KeyMaterial } from '../../keys/material.js';
import type { Platform } from '../../platform/platform.js';

/** Gives a key that looks like one of ours, but is never stored or published. */
export type StrangerKey = (purpose: 'signing' | 'saml', type: KeyType) => Promise<KeyMaterial>;

export function createStrangerKey(parts: Pick<Platform, 'config' | 'clock'>): StrangerKey {
  const made: Record<string, Promise<KeyMaterial>> = {};
  return (purpose, type) => (made[`${purpose} ${type}`] ??= generateMaterial(parts, { purpose, type }));
}

/** The same length and encoding, with one bit changed. */
export function damageSignature(signature: string, encoding: 'base64' | 'base64url'): string {
  const bytes = Buffer.from(signature, encoding);
  bytes.writeUInt8(bytes.readUInt8(bytes.length - 1) ^ 1, bytes.length - 1);
  return bytes.toString(encoding);
}
