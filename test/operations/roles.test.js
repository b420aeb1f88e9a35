import { randomBytes } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { addBroker, HETU, LOA2 } from '../support/broker.js';
import { describeWith } from '../support/programs.js';
import { createDatabase, eventually, query, runProgram } from '../support/site.js';
import { addCustomers, createProductionSite } from './support/production.js';

const RECIPE = fileURLToPath(new URL('../../deploy/serving-role.sql', import.meta.url));
const PASSWORD = randomBytes(12).toString('hex');

describeWith(['psql'], 'separate roles for migrating and serving', () => {
  const [owner, serving] = ['owner', 'serving'].map((name) => `${name}_${randomBytes(4).toString('hex')}`);
  let site, server, ownerUrl;

  const urlOf = (username, url) => Object.assign(new URL(url), { username, password: PASSWORD }).href;
  const runRecipe = (url, role, env) =>
    runProgram('psql', [url, '--no-psqlrc', '--quiet', `--set=role=${role}`, `--file=${RECIPE}`], {
      env: { PATH: process.env.PATH, ...env },
    });

  beforeAll(async () => {
    const adminUrl = await createDatabase();
    await query(
      adminUrl,
      `CREATE ROLE ${owner} LOGIN PASSWORD '${PASSWORD}'; CREATE ROLE ${serving} LOGIN PASSWORD '${PASSWORD}';
      ALTER DATABASE ${adminUrl.split('/').at(-1)} OWNER TO ${owner}`,
    );
    ownerUrl = urlOf(owner, adminUrl);
    site = await createProductionSite({ DATABASE_URL: urlOf(serving, adminUrl), FTN_AUTO_MIGRATE: 'false' });
    site.adminUrl = adminUrl;
    expect(await site.run(['migrate'], { env: { DATABASE_URL: ownerUrl } })).toMatchObject({ status: 0 });
    expect(await runRecipe(ownerUrl, serving)).toMatchObject({ status: 0, stderr: '' });
    server = await site.serve(site.tls);
  }, 120_000);
  afterAll(() => site?.stop());

  test('the serving role serves, runs the jobs and takes commands', async () => {
    const [customer] = await addCustomers(site, 1);
    const broker = await addBroker(site, [], { level: LOA2, fetch: site.fetch });
    expect((await broker.identify({}, customer)).claims[HETU]).toBe(customer.person.HETU);
    const unsealed = `SELECT FROM audit_events WHERE id > (SELECT coalesce(max((ends::json #>> '{head,lastId}')::int), 0) FROM audit_chain)`;
    await eventually(async () => expect(await site.sql(unsealed)).toEqual([]));
    expect(await site.cli('doctor')).toMatchObject({ ok: true });
    expect(server.output).not.toMatch(/"level":"error"|permission denied/);
  });

  test.each([
    'CREATE TABLE extra ()',
    'DROP TABLE users',
    'TRUNCATE audit_events',
    'ALTER TABLE audit_events DISABLE TRIGGER keep_append_only',
    'UPDATE audit_events SET type = type',
    'DELETE FROM audit_events_other',
    'DELETE FROM knex_migrations',
  ])('the serving role may not %s', async (statement) => {
    await expect(site.sql(statement)).rejects.toMatchObject({ code: '42501' });
  });

  test('the serving role makes and drops a month, but cannot write to it directly', async () => {
    await site.sql("SELECT add_audit_month('2020-02-15')");
    for (const statement of ['UPDATE audit_events_2020_02 SET type = type', 'DROP TABLE audit_events_2020_02'])
      await expect(site.sql(statement)).rejects.toMatchObject({ code: '42501' });
    await expect(site.sql("SELECT drop_audit_partition('users')")).rejects.toThrow('not a month');
    expect(await site.sql('SELECT FROM audit_events_2020_02')).toEqual([]);
    await site.sql("SELECT drop_audit_partition('audit_events_2020_02')");
    expect(await site.sql("SELECT to_regclass('audit_events_2020_02') AS month")).toEqual([{ month: null }]);
  });

  test('the serving role can use what a later migration adds', async () => {
    await query(ownerUrl, 'CREATE TABLE later (id serial)');
    expect(await site.sql('INSERT INTO later DEFAULT VALUES RETURNING id')).toEqual([{ id: 1 }]);
  });

  test('given a password, as in Compose, the recipe makes the role, and may be repeated', async () => {
    const role = `${serving}_new`;
    for (const FTN_SERVING_PASSWORD of ["an earlier o'ne", PASSWORD])
      expect(await runRecipe(site.adminUrl, role, { FTN_SERVING_PASSWORD })).toMatchObject({ status: 0, stderr: '' });
    expect(await query(urlOf(role, site.adminUrl), 'SELECT current_user')).toEqual([{ current_user: role }]);
  });
});
