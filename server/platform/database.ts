import pg from 'pg';
import sql, { join, raw, type Sql } from 'sql-template-tag';
import { SECOND } from './clock.js';
import { messageOf, OperatorError } from './errors.js';
import type { Logger } from './logger.js';

export { join, raw, sql, type Sql };

export interface Queryable {
  query<Row = Record<string, unknown>>(statement: Sql): Promise<Row[]>;
}

export interface Database extends Queryable {
  url: string;
  transaction<T>(work: (tx: Queryable) => Promise<T>): Promise<T>;
  poolUse(): { open: number; idle: number; waiting: number };
  close(): Promise<void>;
  /** For a process about to exit: like `close`, but does not wait for running work. */
  abandon(): Promise<void>;
}

export class DatabaseUnavailable extends OperatorError {
  constructor(cause: unknown) {
    super(
      `The database is not available (${messageOf(cause)}). Check that Postgres runs and that DATABASE_URL is right.`,
      { cause },
    );
  }
}

/**
 * One atomic statement and one round trip: each follower runs once for each row that `change` returns, so not at
 * all when a conditional change loses its race. A follower is an `INSERT ... SELECT` without a `FROM`.
 */
export function onlyIf(change: Sql, ...followers: Sql[]): Sql {
  const parts = followers.map((follower, index) => sql`${raw(`follower${index}`)} AS (${follower} FROM change)`);
  return sql`WITH ${join([sql`change AS (${change})`, ...parts])} SELECT * FROM change`;
}

/** Serialises transactions that take the same name, across instances. */
export async function lockFor(tx: Queryable, name: string): Promise<void> {
  await tx.query(sql`SELECT pg_advisory_xact_lock(hashtext(${name}))`);
}

/** Connection failure, failed login, unknown database, no resources, shutdown, or a standby after failover. */
const OUTAGE_CODES = /^(08|28|3D|53|57|25006)/;
const MAX_PREPARED_STATEMENTS = 300;
const CONNECT_TIMEOUT_MS = 5 * SECOND;

export interface DatabaseOptions {
  url: string;
  /** Lets go of the embedded Postgres. */
  release: () => Promise<void>;
  poolSize: number;
  log: Logger;
  /** A server sets this, so that a silent database gives a quick 503. Commands may run long statements. */
  queryTimeoutMs?: number;
}

export function connectDatabase({ url, release, poolSize, log, queryTimeoutMs }: DatabaseOptions): Database {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'ftn-idp',
    max: poolSize,
    keepAlive: true,
    idleTimeoutMillis: 300 * SECOND,
    // A plan made while a table was small would otherwise go on scanning it through a burst of logins.
    onConnect: queryTimeoutMs
      ? (client): unknown => client.query('SET enable_seqscan = off; SET jit = off')
      : undefined,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: queryTimeoutMs,
    idle_in_transaction_session_timeout: queryTimeoutMs && 6 * queryTimeoutMs,
  });
  pool.on('error', (err) => log.warn({ err }, 'an idle database connection was lost'));
  // The running or next query reports the same error; without a listener it would end the process.
  pool.on('connect', (client) => client.on('error', () => undefined));

  const names = new Map<string, string>();
  function preparedName(text: string): string | undefined {
    if (!names.has(text) && names.size < MAX_PREPARED_STATEMENTS) names.set(text, `s${names.size}`);
    return names.get(text);
  }

  async function run<Row>(target: pg.Pool | pg.PoolClient, { text, values }: Sql): Promise<Row[]> {
    try {
      const name = values.length > 0 ? preparedName(text) : undefined;
      return (await target.query({ name, text, values })).rows as Row[];
    } catch (error) {
      if (error instanceof pg.DatabaseError && !OUTAGE_CODES.test(error.code ?? '')) throw error;
      throw new DatabaseUnavailable(error);
    }
  }

  async function transaction<T>(work: (tx: Queryable) => Promise<T>): Promise<T> {
    const client = await pool.connect().catch((error: unknown) => {
      throw new DatabaseUnavailable(error);
    });
    try {
      await run(client, sql`BEGIN`);
      const result = await work({ query: (statement) => run(client, statement) });
      await run(client, sql`COMMIT`);
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, also when it no longer answers.
      client.release(true);
      throw error;
    }
  }

  return {
    url,
    query: (statement) => run(pool, statement),
    transaction,
    poolUse: () => ({ open: pool.totalCount, idle: pool.idleCount, waiting: pool.waitingCount }),
    close: () => pool.end().finally(release),
    abandon: release,
  };
}
