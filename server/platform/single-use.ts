import { sql, type Sql } from './database.js';
import { digest } from './random.js';

/** A statement that returns a row for the first use of an ID, and none for a replay. */
export function firstUse(id: readonly [kind: string, sender: string, value: string], rememberUntil: Date): Sql {
  return sql`INSERT INTO used_ids VALUES (${digest(JSON.stringify(id))}, ${rememberUntil}) ON CONFLICT DO NOTHING RETURNING 1`;
}
