// Migrations share one transaction, whose locks stop logins. So an index on a large table is built before it begins.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Knex } from 'knex';
import { SECOND } from '../clock.js';
import { DISPLACE_VACUUMS } from './vacuums.js';

/** A migration exports these as `indexesAhead`, and also creates them, for a table that is new. */
export interface IndexAhead {
  name: string;
  table: string;
  /** What follows the table's name in CREATE INDEX. Only columns that the last release has may be in it. */
  definition: string;
}

export const createIfMissing = ({ name, table, definition }: IndexAhead): string =>
  `CREATE INDEX IF NOT EXISTS ${name} ON ${table} ${definition}`;

async function holds(knex: Knex, condition: string): Promise<boolean> {
  const { rows } = await knex.raw<{ rows: unknown[] }>(`SELECT WHERE ${condition}`);
  return rows.length > 0;
}

async function build(knex: Knex, { name, table, definition }: IndexAhead, tableWaitMs: number): Promise<void> {
  const isBuilt = `EXISTS (SELECT FROM pg_index WHERE indexrelid = to_regclass('${name}') AND indisvalid)`;
  if (await holds(knex, `to_regclass('${table}') IS NULL OR ${isBuilt}`)) return;
  // Gives up as the migration would, where the build would wait for the end of a backup.
  await knex.transaction((tx) =>
    tx.raw(`${DISPLACE_VACUUMS}; SET LOCAL lock_timeout = ${tableWaitMs}; LOCK TABLE ${table}`),
  );
  // An interrupted build leaves an invalid one.
  await knex.raw(`DROP INDEX CONCURRENTLY IF EXISTS ${name}`);
  await knex.raw(`CREATE INDEX CONCURRENTLY ${name} ON ${table} ${definition}`);
}

/** One instance at a time, on two connections. Reads and writes of the tables go on meanwhile. */
export async function buildAhead(knex: Knex, indexes: IndexAhead[], tableWaitMs: number): Promise<void> {
  if (indexes.length === 0) return;
  async function buildInTurn(turn: Knex): Promise<void> {
    // A build waits for every older statement, so it would never end if another instance waited for it in one.
    while (!(await holds(turn, `pg_try_advisory_xact_lock(hashtext('indexes ahead'))`))) await sleep(SECOND / 10);
    for (const index of indexes) await build(knex, index, tableWaitMs);
  }
  await knex.transaction(buildInTurn, { isolationLevel: 'read committed' });
}
