import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { SECOND } from './clock.js';
import type { Mode } from './config.js';
import { lockFor, sql, type Database, type Queryable } from './database.js';
import { codeOf, OperatorError } from './errors.js';
import { buildAhead, type IndexAhead } from './postgres/indexes-ahead.js';
import { Pool } from './postgres/pool.js';
import { DISPLACE_VACUUMS } from './postgres/vacuums.js';
import { readSetting, settleSetting } from './settings.js';

const MIGRATIONS = fileURLToPath(new URL('../../migrations', import.meta.url));

/** Short, because logins queue behind a migration that waits for a table. */
const TABLE_WAIT_MS = 500;
const MIGRATION_TRIES = 4;
const LOCK_CONFLICTS = ['55P03', '40P01'];

async function hasTable(db: Queryable, name: string): Promise<boolean> {
  const rows = await db.query(sql`SELECT 1 FROM pg_tables WHERE tablename = ${name} AND schemaname = current_schema()`);
  return rows.length > 0;
}

/** Throws when the database has been migrated by a later release. */
export async function pendingMigrations(db: Queryable): Promise<string[]> {
  const known = readdirSync(MIGRATIONS)
    .filter((file) => file.endsWith('.js'))
    .sort();
  const rows = (await hasTable(db, 'knex_migrations'))
    ? await db.query<{ name: string }>(sql`SELECT name FROM knex_migrations`)
    : [];
  const applied = rows.map((row) => row.name);
  const unknown = applied.filter((name) => !known.includes(name));
  if (unknown.length > 0) {
    throw new OperatorError(
      `The database schema is newer than this release knows (${unknown.join(', ')}). Upgrade ftn-idp.`,
    );
  }
  return known.filter((name) => !applied.includes(name));
}

async function indexesAheadOf(migration: string): Promise<IndexAhead[]> {
  const { indexesAhead = [] } = (await import(`../../migrations/${migration}`)) as { indexesAhead?: IndexAhead[] };
  return indexesAhead;
}

/** Applies all pending migrations in one transaction, one instance at a time. Returns their names. */
async function migrateOnce(db: Database, indexes: IndexAhead[]): Promise<string[]> {
  const { default: knex } = await import('knex');
  const connectionPool = new Pool({ url: db.url, name: 'ftn-idp migration', size: 2, idleMs: 0 });
  // What knex would print on standard output, it also throws.
  const log = { warn: () => undefined, error: () => undefined };
  const migrator = knex({ client: 'pg', connectionPool, log });
  try {
    await buildAhead(migrator, indexes, TABLE_WAIT_MS);
    // The lock is on knex's own connection, which has no timeout: another instance's migration may be slow.
    return await migrator.transaction(async (tx) => {
      await lockFor(
        { query: (statement) => tx.raw(statement.sql, statement.values as string[]).then(() => []) },
        'migrations',
      );
      await tx.raw(`${DISPLACE_VACUUMS}; SET LOCAL lock_timeout = ${TABLE_WAIT_MS}`);
      const [, names] = (await tx.migrate.latest({ directory: MIGRATIONS, loadExtensions: ['.js'] })) as [
        number,
        string[],
      ];
      return names;
    });
  } finally {
    await migrator.destroy().finally(() => connectionPool.end());
  }
}

async function migrate(db: Database, pending: string[]): Promise<string[]> {
  const indexes = (await Promise.all(pending.map(indexesAheadOf))).flat();
  for (let tries = 0; tries < MIGRATION_TRIES; tries++) {
    if (tries > 0) await sleep(SECOND);
    try {
      return await migrateOnce(db, indexes);
    } catch (error) {
      if (!LOCK_CONFLICTS.includes(codeOf(error) ?? '')) throw error;
    }
  }
  throw new OperatorError(
    'Nothing was migrated, because a long transaction, such as a backup or an import, is using the tables. When it has ended, run: ftn-idp migrate',
  );
}

/** The mode that the database was created in; `undefined` while it is not yet ours. */
export async function stampedMode(db: Queryable): Promise<Mode | undefined> {
  return (await hasTable(db, 'settings')) ? readSetting<Mode>(db, 'mode') : undefined;
}

function refuseOtherMode(stamped: Mode | undefined, mode: Mode): void {
  if (stamped && stamped !== mode) {
    throw new OperatorError(
      `This is a ${stamped} database, but FTN_MODE is ${mode}. Set FTN_MODE=${stamped}, or use another database.`,
    );
  }
}

/** Makes the database ready for this release and mode. Returns the migrations that it applied. */
export async function prepareSchema(db: Database, mode: Mode, mayMigrate: boolean): Promise<string[]> {
  refuseOtherMode(await stampedMode(db), mode);
  const pending = await pendingMigrations(db);
  if (pending.length > 0 && !mayMigrate) {
    throw new OperatorError(
      `The database lacks ${pending.length} migrations, and FTN_AUTO_MIGRATE is off. Run: ftn-idp migrate`,
    );
  }
  const applied = pending.length > 0 ? await migrate(db, pending) : [];
  refuseOtherMode(await settleSetting(db, 'mode', mode), mode);
  return applied;
}

/** Knex wants a `down` in each migration. The way back is a backup, since undoing a migration would lose data. */
export function refuseDown(): never {
  throw new OperatorError('Migrations cannot be undone. Restore a backup instead.');
}
