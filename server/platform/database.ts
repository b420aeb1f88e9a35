import pg from 'pg';
import sql, { join, raw, type Sql } from 'sql-template-tag';
import { SECOND } from './clock.js';
import { codeOf, messageOf, OperatorError } from './errors.js';
import type { Logger } from './logger.js';
import { Pool } from './postgres/pool.js';
import { POOLING_ADVICE, refuseTransactionPooling } from './postgres/session.js';
import { ENCODING_ADVICE } from './postgres/url.js';

export { join, raw, sql, type Sql };

export interface Queryable {
  query<Row = Record<string, unknown>>(statement: Sql): Promise<Row[]>;
}

export interface Database extends Queryable {
  url: string;
  transaction<T>(work: (tx: Queryable) => Promise<T>): Promise<T>;
  /** Throws unless the database answers, and each connection keeps its session. */
  requireSessions(): Promise<void>;
  poolUse(): { open: number; idle: number; waiting: number };
  close(): Promise<void>;
  /** For a process about to exit: like `close`, but does not wait for running work. */
  abandon(): Promise<void>;
}

/** By the error's code: Postgres's SQLSTATE, or Node's name. */
const REMEDIES: [RegExp, string][] = [
  [/^(26000|42P05)$/, POOLING_ADVICE],
  [/^25006$/, 'Point DATABASE_URL at the primary, and see that default_transaction_read_only is off.'],
  [/^(57014|55P03)$/, 'Look in pg_stat_activity for what holds a lock or keeps Postgres busy.'],
  [/^28P01$/, `Check the user and the password. ${ENCODING_ADVICE}`],
  [/SELF_SIGNED|^UNABLE_TO_(VERIFY|GET_ISSUER)/, "Name the database's CA in DATABASE_URL: sslrootcert=/path/to/ca.pem"],
];

export class DatabaseUnavailable extends OperatorError {
  constructor(cause: unknown) {
    const known = REMEDIES.find(([codes]) => codes.test(codeOf(cause) ?? ''));
    const remedy = known?.[1] ?? 'Check that Postgres runs and that DATABASE_URL is right.';
    super(`The database is not available (${messageOf(cause)}). ${remedy}`, { cause });
  }
}

function throwUnavailable(error: unknown): never {
  throw error instanceof OperatorError ? error : new DatabaseUnavailable(error);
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

/** Connection failure, failed login, unknown database, no resources, a timeout, shutdown, read-only, or a lost session. */
const OUTAGE_CODES = /^(08|28|3D|53|55P03|57|25006|25P03|26000|42P05)/;
const MAX_PREPARED_STATEMENTS = 300;

/** pg's own objects get a new hidden class for each result, which slows down all code that reads them. */
function asObjects(result: pg.QueryArrayResult): Record<string, unknown>[] {
  // A text of several statements has a result for each, and is run only for its effects.
  if (Array.isArray(result)) return [];
  const { fields, rows } = result;
  return rows.map((values: unknown[]) => {
    const row: Record<string, unknown> = {};
    fields.forEach(({ name }, index) => (row[name] = values[index]));
    return row;
  });
}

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
  const pool = new Pool({
    url,
    name: 'ftn-idp',
    size: poolSize,
    idleMs: 300 * SECOND,
    statementTimeoutMs: queryTimeoutMs,
    // A plan made while a table was small would otherwise go on scanning it through a burst of logins.
    settings: queryTimeoutMs ? { enable_seqscan: 'off', jit: 'off' } : {},
  });
  pool.on('error', (err) => log.warn({ err }, 'an idle database connection was lost'));

  const names = new Map<string, string>();
  function preparedName(text: string): string | undefined {
    if (!names.has(text) && names.size < MAX_PREPARED_STATEMENTS) names.set(text, `s${names.size}`);
    return names.get(text);
  }

  async function run<Row>(target: pg.Pool | pg.PoolClient, { text, values }: Sql): Promise<Row[]> {
    try {
      const name = values.length > 0 ? preparedName(text) : undefined;
      return asObjects(await target.query({ name, text, values, rowMode: 'array' })) as Row[];
    } catch (error) {
      if (error instanceof pg.DatabaseError && !OUTAGE_CODES.test(error.code ?? '')) throw error;
      return throwUnavailable(error);
    }
  }

  async function transaction<T>(work: (tx: Queryable) => Promise<T>): Promise<T> {
    const client = await pool.connect().catch(throwUnavailable);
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
    requireSessions: () => refuseTransactionPooling(pool).catch(throwUnavailable),
    poolUse: () => ({ open: pool.totalCount, idle: pool.idleCount, waiting: pool.waitingCount }),
    close: () => pool.end().finally(release),
    abandon: release,
  };
}
