import type { Command } from 'commander';
import { jobTablesAreCurrent, migrateJobs } from '../../jobs/migrate.js';
import { loadConfig, type Config } from '../../platform/config.js';
import { setUpDatabase } from '../../platform/creation.js';
import type { Database } from '../../platform/database.js';
import { createLogger } from '../../platform/logger.js';
import { openDatabase } from '../../platform/platform.js';
import { pendingMigrations } from '../../platform/schema.js';
import { printNote, printResult } from '../output.js';

/** BullMQ migrates its own tables. */
const JOB_TABLES = 'job tables';

const nameOf = (file: string): string => file.replace(/\.js$/, '');

export async function pendingChanges(db: Database): Promise<string[]> {
  return [...(await pendingMigrations(db)).map(nameOf), ...((await jobTablesAreCurrent(db.url)) ? [] : [JOB_TABLES])];
}

async function applyChanges(db: Database, config: Config): Promise<string[]> {
  const applied = await setUpDatabase(db, { config, onCreate: printNote }, true);
  return [...applied.map(nameOf), ...((await migrateJobs(db.url)) ? [JOB_TABLES] : [])];
}

async function migrate(options: { dryRun?: boolean; json?: boolean }): Promise<void> {
  const config = loadConfig(process.env);
  const db = await openDatabase({ config, log: createLogger('error', 'stderr'), onCreate: printNote });
  try {
    const names = options.dryRun ? await pendingChanges(db) : await applyChanges(db, config);
    printResult(
      options,
      options.dryRun ? { applied: [], pending: names } : { applied: names, pending: [] },
      names.map((name) => `${options.dryRun ? 'Pending' : 'Applied'}: ${name}`).join('\n') ||
        'The database schema is up to date.',
    );
  } finally {
    await db.close();
  }
}

export function addMigrateCommand(program: Command): void {
  program
    .command('migrate')
    .description("bring the database's schema up to this release")
    .option('--dry-run', 'only list the migrations that are pending')
    .option('--json', 'print JSON')
    .action(migrate);
}
