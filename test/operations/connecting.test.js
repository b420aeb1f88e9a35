import { readdirSync } from 'node:fs';
import pg from 'pg';
import { oldestUnsealed } from '../../dist/server/audit/chain.js';
import { examine } from '../../dist/server/cli/doctor/command.js';
import { admitEmbedded } from '../../dist/server/platform/creation.js';
import { placeOf } from '../../dist/server/platform/postgres/url.js';
import { addBroker } from '../support/broker.js';
import { openTestPlatform } from '../support/platform.js';
import { describeWith } from '../support/programs.js';
import { createPreparedSite, createSite, eventually, query } from '../support/site.js';
import { startPgBouncer } from './support/pgbouncer.js';

const nameOf = (site) => new URL(site.env.DATABASE_URL).pathname.slice(1);

describeWith(['pgbouncer'], 'behind PgBouncer, on a database with strange defaults', () => {
  const DEFAULTS = {
    DateStyle: 'German, DMY',
    IntervalStyle: 'sql_standard',
    TimeZone: 'Asia/Kathmandu',
    client_encoding: 'LATIN1',
    bytea_output: 'escape',
    extra_float_digits: '-10',
    array_nulls: 'off',
    default_transaction_isolation: 'serializable',
  };
  let site, direct, bouncer, broker;

  beforeAll(async () => {
    site = await createPreparedSite();
    direct = site.env.DATABASE_URL;
    for (const [name, value] of Object.entries(DEFAULTS))
      await site.sql(`ALTER DATABASE ${nameOf(site)} SET ${name} = '${value}'`);
    bouncer = await startPgBouncer(direct);
    site.env.DATABASE_URL = bouncer.urlFor('session');
    await site.serve();
    broker = await addBroker(site);
  });

  afterAll(async () => {
    await site?.stop();
    await bouncer?.stop();
  });

  test('a token request that gets 503 under a lock has spent nothing, and jobs seal an intact trail', async () => {
    const { code } = await broker.authorize();
    const holder = new pg.Client(direct);
    await holder.connect();
    await holder.query('BEGIN; LOCK audit_events');
    expect((await broker.redeem(code).finally(() => holder.end())).status).toBe(503);
    expect((await broker.redeem(code)).status).toBe(200);
    expect(await site.sql(`SELECT 1 FROM audit_events WHERE type = 'identification.delivered'`)).toHaveLength(1);

    const platform = await openTestPlatform(site);
    await eventually(async () => expect(await oldestUnsealed(platform.db)).toBeFalsy()).finally(platform.close);
    expect(await site.cli('audit', 'verify')).toMatchObject({ ok: true });
  });

  test.each(['transaction', 'statement'])('%s mode is refused by name', async (mode) => {
    const env = { DATABASE_URL: bouncer.urlFor(mode) };
    await expect(openTestPlatform(site, env)).rejects.toThrow('pool_mode = session');
    expect(await examine({ ...site.env, ...env }, () => new Date())).toContainEqual(
      expect.objectContaining({ check: 'database', status: 'error', message: expect.stringContaining('transaction') }),
    );
  });
});

test('a database that is not UTF-8 is refused, and left empty', async () => {
  const site = await createSite();
  await site.sql(`CREATE DATABASE ${nameOf(site)}_latin ENCODING LATIN1 TEMPLATE template0`);
  const DATABASE_URL = `${site.env.DATABASE_URL}_latin`;
  await expect(openTestPlatform(site, { DATABASE_URL })).rejects.toThrow(/in LATIN1.*ENCODING UTF8/);
  expect(await query(DATABASE_URL, `SELECT 1 FROM pg_tables WHERE schemaname = 'public'`)).toEqual([]);
});

describe('DATABASE_URL', () => {
  // On the parser alone: a client would look up the pieces as hosts.
  test.each(['sala/sana', '123/sana', '123#sana', '123?sana', '1?sana=x', 'sala#sana', 'x@sala/sana', 'sala%ffsana'])(
    'with the unencoded password %s gets advice that does not show it',
    (password) => {
      const reading = () => placeOf(`postgres://ftn:${password}@db.example/ftn`);
      expect(reading).toThrow('Percent-encode the password');
      expect(reading).not.toThrow(/sala|sana|123/);
    },
  );

  test.each([
    ['postgres://ftn:a%2Fb@db.example:6432/ftn', 'db.example:6432/ftn'],
    ['postgresql://ftn:a@b c%@db.example:1/ftn', 'db.example:1/ftn'],
    ['postgres://ftn:x@db.example:1/ftn@bank', 'db.example:1/ftn@bank'],
    ['postgres://db.example:1/ftn@bank', 'db.example:1/ftn@bank'],
    ['postgres://db.example:1/ftn?user=ftn@bank', 'db.example:1/ftn'],
    ['postgres://ftn:x@/ftn?host=/run/postgresql&port=1', '/run/postgresql:1/ftn'],
  ])('%s is read', (url, place) => expect(placeOf(url)).toBe(place));

  test('leads the migrations where it leads everything else', async () => {
    const site = await createSite();
    const { username, password, port } = new URL(site.env.DATABASE_URL);
    const DATABASE_URL = `postgres://${username}:${password}@/${nameOf(site)}?host=127.0.0.1&port=${port}`;
    await (await openTestPlatform(site, { DATABASE_URL })).close();
    expect(await site.sql('SELECT 1 FROM knex_migrations')).not.toEqual([]);
  });
});

describe('a command without a database', () => {
  test('makes none if it is an audit command', async () => {
    const site = await createSite();
    const lost = await site.run(['audit', 'verify'], { env: { DATABASE_URL: '' } });
    expect(lost).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(/DATABASE_URL is not set.*cron/) });
    expect(readdirSync(site.home)).toEqual([]);
    const empty = await site.run(['audit', 'report']);
    expect(empty).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining('has not been set up') });
    expect(await site.sql(`SELECT 1 FROM pg_tables WHERE schemaname = 'public'`)).toEqual([]);
  });

  test('says where it makes an embedded one', () => {
    const notes = [];
    admitEmbedded({ config: { home: '/nowhere' }, onCreate: (note) => notes.push(note) });
    expect(notes).toEqual([expect.stringContaining('new test database in /nowhere/.data/postgres')]);
  });

  test('says once which mode it stamps, and where, without the password', async () => {
    const site = await createSite();
    const { host, pathname, password } = new URL(site.env.DATABASE_URL);
    const { stderr } = await site.run(['migrate']);
    expect(stderr).toContain(`new test database at ${host}${pathname}`);
    expect(stderr).not.toContain(password);
    expect((await site.run(['migrate'])).stderr).toBe('');
  });
});
