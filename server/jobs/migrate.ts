import type pg from 'pg';
import { OperatorError } from '../platform/errors.js';
import { connectJobs, loadBullMq } from './connection.js';

/** Returns whether it migrated. BullMQ does that in one transaction under a lock, so instances may race. */
export async function prepareJobTables(client: pg.PoolClient, mayMigrate: boolean): Promise<boolean> {
  const bullmq = loadBullMq();
  const version = await bullmq.assertSchemaCompatibility(client).catch((error: unknown) => {
    if (error instanceof bullmq.SchemaMigrationRequiredError) return 0;
    throw error;
  });
  if (version >= bullmq.LATEST_SCHEMA_VERSION) return false;
  if (!mayMigrate) {
    throw new OperatorError('The job tables are not up to date, and FTN_AUTO_MIGRATE is off. Run: ftn-idp migrate');
  }
  await bullmq.runMigrations(client);
  return true;
}

/** Makes or updates BullMQ's tables, which have a Postgres schema of their own. Returns whether they changed. */
export async function migrateJobs(url: string): Promise<boolean> {
  const connection = connectJobs(url);
  try {
    const client = await connection.pool.connect();
    return await prepareJobTables(client, true).finally(() => client.release());
  } finally {
    await connection.pool.end();
  }
}
