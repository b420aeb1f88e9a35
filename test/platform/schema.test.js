import knex from 'knex';
import pg from 'pg';
import { sql } from '../../dist/server/platform/database.js';
import { openTestPlatform } from '../support/platform.js';
import { createPreparedSite, createSite, eventually } from '../support/site.js';

const production = { FTN_MODE: 'production', FTN_ISSUER: 'https://bank.example' };

test('instances that start together on an empty database migrate it once', async () => {
  const site = await createSite();
  const platforms = await Promise.all([1, 2, 3, 4].map(() => openTestPlatform(site)));
  await Promise.all(platforms.map((platform) => platform.close()));
  const names = (await site.sql('SELECT name FROM knex_migrations')).map((row) => row.name);
  expect(names).toContain('001_platform.js');
  expect(new Set(names).size).toBe(names.length);
});

test('a statement gives its rows by column, and a text of several gives none', async () => {
  const platform = await openTestPlatform(await createPreparedSite());
  const rows = await platform.db.query(sql`SELECT n AS "itsNumber", NULL AS nothing FROM generate_series(1, 2) n`);
  const several = await platform.db.query(sql`SELECT 1; SELECT 2`);
  await platform.close();
  expect(rows).toEqual([1, 2].map((itsNumber) => ({ itsNumber, nothing: null })));
  expect(several).toEqual([]);
});

test('an upgrade indexes the users while they are read and written, and mends an interrupted build', async () => {
  const site = await createSite();
  const released = knex({ client: 'pg', connection: site.env.DATABASE_URL });
  for (let count = 0; count < 7; count++)
    await released.migrate.up({ directory: 'dist/migrations', loadExtensions: ['.js'] });
  await released.destroy();
  const building = () =>
    eventually(async () => {
      const builds = await site.sql(`SELECT pid FROM pg_stat_progress_create_index
        WHERE datname = current_database() AND phase = 'waiting for old snapshots'`);
      return builds[0].pid;
    });
  // An old snapshot makes a build last, as a million users would.
  const reader = new pg.Client(site.env.DATABASE_URL);
  await reader.connect();
  await reader.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  const interrupted = expect(openTestPlatform(site)).rejects.toThrow('canceling statement');
  const pid = await building();
  await site.sql('SET lock_timeout = 100; UPDATE users SET failures = 0; DELETE FROM logins');
  await site.sql('SELECT pg_cancel_backend($1)', [pid]);
  await interrupted;

  const upgrades = Promise.all([1, 2].map(() => openTestPlatform(site)));
  await building();
  await reader.end();
  await Promise.all((await upgrades).map((platform) => platform.close()));
  const indexes = await site.sql("SELECT indisvalid FROM pg_index WHERE indexrelid::regclass::text ~ '^users_by_'");
  expect(indexes).toEqual(Array(3).fill({ indisvalid: true }));
});

test('a database refuses the mode that it was not created in', async () => {
  const [forTest, forProduction] = [await createSite(), await createSite(production)];
  for (const site of [forTest, forProduction]) await (await openTestPlatform(site)).close();
  await expect(openTestPlatform(forTest, production)).rejects.toThrow('This is a test database');
  await expect(openTestPlatform(forProduction, { FTN_MODE: 'test' })).rejects.toThrow('This is a production database');
});

test('a schema from a later release is refused', async () => {
  const site = await createSite();
  await (await openTestPlatform(site)).close();
  await site.sql("INSERT INTO knex_migrations (name, batch) VALUES ('999_future.js', 9)");
  await expect(openTestPlatform(site)).rejects.toThrow('newer than this release knows (999_future.js)');
});

test('nothing is migrated when FTN_AUTO_MIGRATE is off', async () => {
  const site = await createSite({ FTN_AUTO_MIGRATE: 'false' });
  await expect(openTestPlatform(site)).rejects.toThrow('Run: ftn-idp migrate');
  expect(await site.sql("SELECT 1 FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
});
