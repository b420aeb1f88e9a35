import type { Platform } from '../platform/platform.js';
import type { Line } from './lifecycle.js';
import { generateMaterial, materialOf, type KeyMaterial } from './material.js';
import type { WithHsm } from './storage.js';

/** The new keys of one change. */
export interface Supply {
  generate(lines: Line[]): Promise<KeyMaterial[]>;
  /** Call it when the change is over, stored or not. */
  close(): Promise<void>;
}

type Parts = Pick<Platform, 'config' | 'clock'> & WithHsm;

export function openSupply(parts: Parts, options: { anyToken?: boolean }): Supply {
  const workshop = parts.hsm?.openWorkshop(options);
  return {
    async generate(lines) {
      if (!workshop) return Promise.all(lines.map((line) => generateMaterial(parts, line)));
      const made: KeyMaterial[] = [];
      // One at a time, so that logins keep the other sessions.
      for (const line of lines) made.push(await materialOf(parts, line.purpose, await workshop.generate(line)));
      return made;
    },
    close: async () => workshop?.close(),
  };
}
