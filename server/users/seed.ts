import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../seeds/identities.js';
import type { Users } from './users.js';

/** For test mode. Once the identities have been added, it costs one query. */
export function seedUsers(users: Users): Promise<void> {
  return users.seed(TEST_IDENTITIES, TEST_PASSWORD, TEST_CODE);
}
