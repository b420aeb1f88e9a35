import type pg from 'pg';
import { OperatorError } from '../errors.js';

export type Settings = Record<string, string | number>;

/** What our statements and pg's parsers assume, whatever defaults the cluster, database or role has been given. */
const RELIED_ON: Settings = {
  client_encoding: 'UTF8',
  DateStyle: 'ISO, MDY',
  IntervalStyle: 'postgres',
  TimeZone: 'UTC',
  bytea_output: 'hex',
  extra_float_digits: 1,
  standard_conforming_strings: 'on',
  array_nulls: 'on',
  transform_null_equals: 'off',
  // The loser of a conditional statement must see the winner's row, and not a serialisation failure.
  default_transaction_isolation: 'read committed',
};

/** Ends the statement of a process that has died. Not every version and operating system has the setting. */
const WATCH_CLIENT = `DO $$ BEGIN SET client_connection_check_interval = 1000; EXCEPTION WHEN OTHERS THEN END $$`;

export const POOLING_ADVICE =
  'DATABASE_URL leads to a pooler in transaction or statement mode, where prepared statements, settings and locks do not last. Set pool_mode = session in PgBouncer, or connect to Postgres directly.';

/** Uses SET, because PgBouncer refuses startup parameters that it does not know. */
export async function beginSession(client: pg.ClientBase, settings: Settings): Promise<{ readOnly: boolean }> {
  const assignments = Object.entries({ ...RELIED_ON, ...settings }).map(
    ([name, value]) => `SELECT set_config('${name}', ${client.escapeLiteral(String(value))}, false)`,
  );
  await client.query([...assignments, WATCH_CLIENT].join(';'));
  const { rows } = await client.query<{ encoding: string; readOnly: boolean }>(
    `SELECT current_setting('server_encoding') AS encoding, current_setting('transaction_read_only')::bool AS "readOnly"`,
  );
  const [session] = rows;
  if (session?.encoding === 'UTF8') return session;
  throw new OperatorError(
    `The database is in ${session?.encoding}, and ftn-idp needs UTF-8. Create it with ENCODING UTF8 TEMPLATE template0, and restore a dump into it if it has data.`,
  );
}

/** What the server gave at login, for cancelling. pg keeps both, but its types leave them out. */
export function backendKeyOf(client: pg.ClientBase): { processID: number; secretKey: number } {
  return client as pg.ClientBase & { processID: number; secretKey: number };
}

async function backendOf(client: pg.ClientBase): Promise<number | undefined> {
  return (await client.query<{ pid: number }>('SELECT pg_backend_pid() AS pid')).rows[0]?.pid;
}

/** A pooler does not tell its mode. Unless it pools sessions, a connection changes backends or shares one. */
export async function refuseTransactionPooling(pool: pg.Pool): Promise<void> {
  const clients: pg.PoolClient[] = [];
  try {
    const first = await pool.connect();
    clients.push(first);
    const own = await backendOf(first);
    if (own === backendKeyOf(first).processID) return;
    const keepsBackend = (await backendOf(first)) === own;
    const second = await pool.connect();
    clients.push(second);
    const hasItAlone = (await backendOf(second)) !== own && (await backendOf(first)) === own;
    if (!keepsBackend || !hasItAlone) throw new OperatorError(POOLING_ADVICE);
  } finally {
    for (const client of clients) client.release();
  }
}
