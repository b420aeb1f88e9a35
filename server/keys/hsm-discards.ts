// The keys to be destroyed in the token. Nothing else is ever destroyed, so a token can hold the keys of others.
// A new key is listed before it is made, and taken off in the transaction that stores it: a crash leaves no orphan.
import { sql, type Database, type Queryable } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import type { HsmName } from './key.js';

/** Whoever is making a key renews its reprieve well within this. */
export const REPRIEVE_SECONDS = 20;

export async function discard(db: Queryable, name: HsmName, afterSeconds = 0): Promise<void> {
  await db.query(sql`
    INSERT INTO hsm_discards VALUES (${JSON.stringify(name)}, now() + make_interval(secs => ${afterSeconds}))`);
}

/** Does nothing for a key that has been stored or destroyed. */
export async function reprieve(db: Queryable, name: HsmName, seconds: number): Promise<void> {
  await db.query(sql`
    UPDATE hsm_discards SET due_at = now() + make_interval(secs => ${seconds}) WHERE name = ${JSON.stringify(name)}`);
}

export async function keep(tx: Queryable, name: HsmName): Promise<void> {
  const kept = await tx.query(sql`
    DELETE FROM hsm_discards WHERE name = ${JSON.stringify(name)} AND due_at > clock_timestamp() RETURNING 1`);
  if (kept.length === 0) throw new OperatorError('A new key in the HSM waited too long to be stored. Try again.');
}

export async function dueDiscards(db: Queryable): Promise<HsmName[]> {
  const rows = await db.query<{ name: HsmName }>(sql`SELECT name FROM hsm_discards WHERE due_at <= now()`);
  return rows.map((row) => row.name);
}

/** The row's lock keeps `keep` and `reprieve` out meanwhile, and the row stays if `destroy` fails. */
export function whileTakingOff(db: Database, name: HsmName, destroy: () => Promise<void>): Promise<void> {
  return db.transaction(async (tx) => {
    const due = await tx.query(sql`
      DELETE FROM hsm_discards WHERE name = ${JSON.stringify(name)} AND due_at <= now() RETURNING 1`);
    if (due.length > 0) await destroy();
  });
}
