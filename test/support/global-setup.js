import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { useEmbeddedPostgres } from '../../dist/server/platform/embedded/postgres.js';
import { createLogger } from '../../dist/server/platform/logger.js';
import { fillKeyStock } from './key-stock.js';
import { createSite } from './site.js';

async function prepareTemplate(env) {
  const site = await createSite(env);
  await site.cli('migrate');
  await site.cli('keys', 'list');
  return { name: site.env.DATABASE_URL.split('/').at(-1), masterKey: site.env.FTN_MASTER_KEY };
}

/** One embedded Postgres for the whole run; each test makes its own database in it. */
export default async function globalSetup() {
  const folder = await mkdtemp(join(tmpdir(), 'ftn-idp-test-'));
  globalThis.testPostgres = await useEmbeddedPostgres(folder, createLogger('warn', 'stderr'));
  process.env.TEST_POSTGRES_URL = globalThis.testPostgres.url;
  process.env.TEST_FOLDER = folder;

  const stocking = fillKeyStock();

  const client = new pg.Client(globalThis.testPostgres.url);
  await client.connect();
  await client.query('ALTER SYSTEM SET fsync = off');
  // It would visit every test's database, and hold a table that a test wants at once.
  await client.query('ALTER SYSTEM SET autovacuum = off');
  await client.query('ALTER SYSTEM SET max_connections = 300');
  await client.end();
  await globalThis.testPostgres.release();
  globalThis.testPostgres = await useEmbeddedPostgres(folder, createLogger('warn', 'stderr'));
  process.env.TEST_POSTGRES_URL = globalThis.testPostgres.url;
  const [test, production] = await Promise.all([
    prepareTemplate(),
    prepareTemplate({ FTN_MODE: 'production', FTN_ISSUER: 'https://bank.example' }),
  ]);
  await stocking;
  process.env.TEST_TEMPLATES = JSON.stringify({ test, production });
}
