import { randomUUID } from 'node:crypto';
import type { Actor } from '../audit/event.js';
import { FIRST_ARTIFICIAL_NUMBER, makeHetu } from '../ftn/hetu.js';
import { DAY, later } from '../platform/clock.js';
import { OperatorError } from '../platform/errors.js';
import { digest } from '../platform/random.js';
import type { Progress } from './import/import.js';
import { inBatches, insertRows, writeInBulk, type UserParts } from './rows.js';
import { testFactors } from './seed.js';
import type { Profile } from './user.js';

export const MAX_GENERATED = 1_000_000;

const FAMILY_NAMES = ['Testi', 'Koe', 'Malli', 'Demo', 'Harjoitus', 'Esimerkki', 'Näyte', 'Kokeilu'].flatMap((start) =>
  ['mäki', 'järvi', 'niemi', 'lahti', 'koski', 'salo', 'vaara', 'lä', 'ström', 'berg'].map((end) => start + end),
);
const FIRST_NAMES = {
  Female: 'Aino Anna-Liisa Eeva Elina Helmi Ilona Kaisa Lumi Maria Päivi Saara Sofia Tuuli Venla Åsa'.split(' '),
  Male: 'Antti Björn Eero Elias Ilmari Juha-Pekka Kalle Lauri Mikael Olavi Onni Tapio Toivo Väinö Yrjö'.split(' '),
};

/** Births from 1940 to 2005, each day with 100 artificial numbers. */
const FIRST_BIRTH = new Date('1940-01-01');
const HETU_COUNT = 24_000 * 100;
/** Shares no factor with `HETU_COUNT`, so stepping by it visits every HETU once. */
const HETU_STEP = 1_483_277;

/** The same seed gives the same people in the same order, with usernames and HETUs that do not repeat. */
export function* generateProfiles(count: number, seed: string): Generator<Profile> {
  const start = digest(seed);
  for (let index = 0; index < count; index++) {
    const slot = (start.readUInt32BE(4) + index * HETU_STEP) % HETU_COUNT;
    const number = FIRST_ARTIFICIAL_NUMBER + (slot % 100);
    const DateOfBirth = later(FIRST_BIRTH, Math.floor(slot / 100) * DAY)
      .toISOString()
      .slice(0, 10);
    const Gender = number % 2 === 0 ? 'Female' : 'Male';
    const dice = digest(`${index} ${seed}`);
    const pick = (names: string[], die: number): string => names[dice.readUInt16BE(2 * die) % names.length] ?? '';
    const FirstNames = [...new Set([pick(FIRST_NAMES[Gender], 0), pick(FIRST_NAMES[Gender], 1)])].join(' ');
    yield {
      username: `${start.toString('hex', 0, 4)}-${index + 1}`,
      person: { HETU: makeHetu(DateOfBirth, number), DateOfBirth, FamilyName: pick(FAMILY_NAMES, 2), FirstNames },
      companies: [],
      assurance: 'high',
      lockedByOperator: false,
    };
  }
}

/** Stores those that are missing and returns their number. */
export async function storeGenerated(
  parts: UserParts,
  { count, seed, actor, progress }: { count: number; seed: string; actor: Actor; progress?: Progress },
): Promise<number> {
  if (parts.config.mode !== 'test') {
    throw new OperatorError('Production refuses artificial identities. Generate users with FTN_MODE=test.');
  }
  const factors = await testFactors(parts);
  return writeInBulk(parts.db, count, async (tx) => {
    let [added, done] = [0, 0];
    for await (const batch of inBatches(generateProfiles(count, seed))) {
      const rows = batch.map((profile) => ({ ...profile, ...factors, id: randomUUID() }));
      added += await insertRows(parts, tx, rows, actor);
      progress?.('Storing users', (done += batch.length), count);
    }
    return added;
  });
}
