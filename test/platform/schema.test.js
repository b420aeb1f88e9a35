import { openTestPlatform } from '../support/platform.js';
import { createSite } from '../support/site.js';

const production = { FTN_MODE: 'production', FTN_ISSUER: 'https://bank.example' };

test('instances that start together on an empty database migrate it once', async () => {
  const site = await createSite();
  const platforms = await Promise.all([1, 2, 3, 4].map(() => openTestPlatform(site)));
  await Promise.all(platforms.map((platform) => platform.close()));
  const names = (await site.sql('SELECT name FROM knex_migrations')).map((row) => row.name);
  expect(names).toContain('001_platform.js');
  expect(new Set(names).size).toBe(names.length);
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
