import { randomUUID } from 'node:crypto';
import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../seeds/identities.js';
import { lockFor, type Queryable } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import { readSetting, writeSetting } from '../platform/settings.js';
import { hashPassword } from './passwords.js';
import { insertRows, type NewRow, type UserParts } from './rows.js';
import type { Profile } from './user.js';

const SEEDED_SETTING = 'seeded_users';

/** The password is public, so any number of users may share one hash of it. */
export async function testFactors({ config }: UserParts): Promise<Pick<NewRow, 'passwordHash' | 'secondFactor'>> {
  return { passwordHash: await hashPassword(TEST_PASSWORD, config.passwords), secondFactor: { fixedCode: TEST_CODE } };
}

async function readSeeding(from: Queryable): Promise<{ seeded: string[]; missing: Profile[] }> {
  const seeded = (await readSetting<string[]>(from, SEEDED_SETTING)) ?? [];
  return { seeded, missing: TEST_IDENTITIES.filter(({ username }) => !seeded.includes(username)) };
}

/**
 * Adds each test identity once in the database's life, so that what an operator later does to it stands. After that
 * it costs one query.
 */
export async function seedUsers(parts: UserParts): Promise<void> {
  const { db, config } = parts;
  if (config.mode !== 'test') throw new OperatorError('Seeded users exist in test mode only.');
  if ((await readSeeding(db)).missing.length === 0) return;
  const factors = await testFactors(parts);
  await db.transaction(async (tx) => {
    await lockFor(tx, SEEDED_SETTING);
    const { seeded, missing } = await readSeeding(tx);
    const rows = missing.map((profile) => ({ ...profile, ...factors, id: randomUUID() }));
    await insertRows(parts, tx, rows, 'system');
    await writeSetting(tx, SEEDED_SETTING, [...seeded, ...missing.map(({ username }) => username)]);
  });
}
