import { SECOND } from '../../platform/clock.js';
import { sql } from '../../platform/database.js';
import type { Platform } from '../../platform/platform.js';
import { decoyHash, decoyLike, NO_PASSWORD } from '../../users/passwords.js';

/** The hash that an unknown user's password is checked against. It costs what most stored hashes cost. */
export interface Decoy {
  hash(): string;
  /** Looks at the stored hashes again, at most once a second. Never rejects. */
  refresh(): Promise<void>;
}

const SAMPLE_SIZE = 1000;

/** IDs are random, so the first ones are a fair sample, which the index finds at once and all instances share. */
const USUAL_HASH = sql`
  SELECT min(password_hash) AS hash FROM (SELECT password_hash FROM users ORDER BY id LIMIT ${SAMPLE_SIZE}) sample
  WHERE password_hash LIKE '$argon2%' AND password_hash NOT LIKE ${`%${NO_PASSWORD}`}
  GROUP BY split_part(password_hash, '$', 2), split_part(password_hash, '$', 4)
  ORDER BY count(*) DESC, hash LIMIT 1`;

export async function openDecoy(parts: Pick<Platform, 'db' | 'clock' | 'config' | 'log'>): Promise<Decoy> {
  const { db, clock, config, log } = parts;

  async function choose(): Promise<string> {
    const [usual] = await db.query<{ hash: string }>(USUAL_HASH);
    return usual ? decoyLike(usual.hash) : decoyHash(config.passwords);
  }

  let decoy = await choose();
  let refreshedAt = 0;
  return {
    hash: () => decoy,
    async refresh() {
      const now = clock().getTime();
      if (Math.abs(now - refreshedAt) < SECOND) return;
      refreshedAt = now;
      try {
        decoy = await choose();
      } catch (err) {
        log.warn({ err }, 'the decoy for unknown users keeps its cost until the next refused password');
      }
    },
  };
}
