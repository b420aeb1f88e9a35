import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Mode } from './config.js';
import { lockFor, sql, type Database, type Queryable } from './database.js';
import { OperatorError } from './errors.js';
import { Pool } from './postgres/pool.js';
import { readSetting, settleSetting } from './settings.js';

const MIGRATIONS = fileURLToPath(new URL('../../migrations', import.meta.url));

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

/** Applies all pending migrations in one transaction, one instance at a time. Returns their names. */
async function migrate(db: Database): Promise<string[]> {
  const { default: knex } = await import('knex');
  const connectionPool = new Pool({ url: db.url, name: 'ftn-idp migration', size: 2, idleMs: 0 });
  const migrator = knex({ client: 'pg', connectionPool });
  try {
    // The lock is on knex's own connection, which has no timeout: another instance's migration may be slow.
    return await migrator.transaction(async (tx) => {
      await lockFor(
        { query: (statement) => tx.raw(statement.sql, statement.values as string[]).then(() => []) },
        'migrations',
      );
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
  const applied = pending.length > 0 ? await migrate(db) : [];
  refuseOtherMode(await settleSetting(db, 'mode', mode), mode);
  return applied;
}

/** Knex wants a `down` in each migration. The way back is a backup, since undoing a migration would lose data. */
export function refuseDown(): never {
  throw new OperatorError('Migrations cannot be undone. Restore a backup instead.');
}
