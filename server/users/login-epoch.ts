import { sql, type Sql } from '../platform/database.js';

/**
 * An SQL condition that turns false for good once the user is locked or removed, or a factor is replaced. A login
 * notes the user's `login_epoch` with the first factor, and whatever follows from it is held to this condition.
 *
 * A trigger on `users` begins a new epoch, so a writer has nothing to remember but this: a factor that is kept in
 * another table must raise `factors_version` when it changes.
 *
 * `epoch` is a time. Rows that release 13f9e5e wrote have none, and give the time when they began.
 * A person who is not in our store has no `userId`, and so nothing here that could change.
 */
export function isEpochCurrent(userId: string | Sql | undefined, epoch: string | Sql | undefined): Sql {
  return sql`((${userId})::uuid IS NULL
    OR EXISTS (SELECT FROM users WHERE id = (${userId})::uuid AND login_epoch <= (${epoch})::timestamptz))`;
}
