import type pg from 'pg';
import { connectJobs, loadBullMq } from './connection.js';
import { JobTablesUnusable } from './tables.js';

async function areCurrent(client: pg.PoolClient): Promise<boolean> {
  const bullmq = loadBullMq();
  const version = await bullmq.assertSchemaCompatibility(client).catch((error: unknown) => {
    if (error instanceof bullmq.SchemaMigrationRequiredError) return 0;
    throw error;
  });
  return version >= bullmq.LATEST_SCHEMA_VERSION;
}

/** Returns whether it migrated. BullMQ does that in one transaction under a lock, so instances may race. */
export async function prepareJobTables(client: pg.PoolClient, mayMigrate: boolean): Promise<boolean> {
  if (await areCurrent(client)) return false;
  if (!mayMigrate) {
    throw new JobTablesUnusable('The job tables are not up to date, and FTN_AUTO_MIGRATE is off. Run: ftn-idp migrate');
  }
  await loadBullMq().runMigrations(client);
  return true;
}

async function withClient<T>(url: string, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
  const { pool } = connectJobs(url);
  try {
    const client = await pool.connect();
    return await work(client).finally(() => client.release());
  } finally {
    await pool.end();
  }
}

export const jobTablesAreCurrent = (url: string): Promise<boolean> => withClient(url, areCurrent);

/** Makes or updates BullMQ's tables, which have a Postgres schema of their own. Returns whether they changed. */
export const migrateJobs = (url: string): Promise<boolean> =>
  withClient(url, (client) => prepareJobTables(client, true));
