// What follows from where each key is kept: in Postgres or in the HSM. Only a configured HSM loads `hsm/`.
import { createPublicKey, type KeyObject } from 'node:crypto';
import { KEY_ENCRYPTION_ALGORITHMS, keyTypeFor, SIGNING_ALGORITHMS } from '../ftn/profile.js';
import { KeyUnavailable } from '../platform/errors.js';
import type { Platform } from '../platform/platform.js';
import type { Hsm } from './hsm/hsm.js';
import type { HsmPlace, KeyRecord } from './key.js';
import { isLive } from './lifecycle.js';
import type { PrivateKey } from './private-key.js';

export interface WithHsm {
  hsm?: Hsm;
}

/** It connects at its first use. */
export async function openHsm(parts: Pick<Platform, 'config' | 'db' | 'sealer' | 'log'>): Promise<Hsm | undefined> {
  return parts.config.hsm && (await import('./hsm/hsm.js')).createHsm(parts, parts.config.hsm);
}

export function hsmNotConfigured(): KeyUnavailable {
  return new KeyUnavailable(
    'This provider keeps keys in an HSM, but none is configured here. Set FTN_HSM_MODULE, FTN_HSM_TOKEN and FTN_HSM_PIN.',
  );
}

export function publicKeyOf({ publicJwk }: Pick<KeyRecord, 'publicJwk'>): KeyObject {
  return createPublicKey({ key: { ...publicJwk }, format: 'jwk' });
}

/** Without an HSM the key is still published, and each use of it fails. */
export function keyInHsm({ hsm }: WithHsm, place: HsmPlace, publicKey: KeyObject): PrivateKey {
  const refuse = (): Promise<never> => Promise.reject(hsmNotConfigured());
  return hsm?.keyAt(place, publicKey) ?? { publicKey, sign: refuse, decrypt: refuse, reach: refuse };
}

export const usesHsm = (keys: KeyRecord[]): boolean => keys.some((key) => key.hsm && isLive(key));

/** Rejects unless this process could use each of the keys that is in the HSM. */
export async function requireReach(parts: WithHsm, keys: KeyRecord[]): Promise<void> {
  for (const key of keys) if (key.hsm) await keyInHsm(parts, key.hsm, publicKeyOf(key)).reach?.();
}

/** For a server's start. A lost next or retired key fails no login, so that is left to `doctor`. */
export async function requireUsableKeys(parts: WithHsm, keys: KeyRecord[]): Promise<void> {
  if (!parts.hsm && usesHsm(keys)) throw hsmNotConfigured();
  const active = keys.filter((key) => key.state === 'active');
  await requireReach(parts, active);
}

/** The algorithms that an active or a next key cannot do, because its token cannot. */
export function lackedAlgorithms(keys: KeyRecord[]): string[] {
  const offered = { signing: SIGNING_ALGORITHMS, encryption: KEY_ENCRYPTION_ALGORITHMS };
  const lacked = keys.flatMap(({ purpose, type, state, hsm }) => {
    if (!hsm || (state !== 'active' && state !== 'next')) return [];
    if (purpose !== 'signing' && purpose !== 'encryption') return [];
    return offered[purpose].filter((name) => keyTypeFor(name) === type && !hsm.algorithms.includes(name));
  });
  return [...new Set(lacked)];
}
