import pg from 'pg';
import { connectJobs } from '../../dist/server/jobs/connection.js';
import { connectDatabase, DatabaseUnavailable, sql } from '../../dist/server/platform/database.js';
import { createLogger } from '../../dist/server/platform/logger.js';
import { obstacleToWriting } from '../../dist/server/platform/postgres/writable.js';
import { describeWith } from '../support/programs.js';
import { eventually, query } from '../support/site.js';
import { startPgBouncer } from './support/pgbouncer.js';
import { startPostgres, startRelay, startSlowCanceller } from './support/postgres.js';
import { makeCertificate } from './support/tls.js';

const POOL_SIZE = 3;

let postgres, url, admin;

function open(at, queryTimeoutMs = 500) {
  const log = createLogger('silent', 'stderr');
  return connectDatabase({ url: at, poolSize: POOL_SIZE, log, queryTimeoutMs, release: () => Promise.resolve() });
}

const count = async (from) => (await admin.query(`SELECT count(*)::int FROM ${from}`)).rows[0].count;
const backends = (condition = 'true') => count(`pg_stat_activity WHERE application_name ~ '^ftn-idp' AND ${condition}`);
const noneLeft = () => eventually(async () => expect(await backends()).toBe(0));

async function configure(name, value) {
  await admin.query(`ALTER SYSTEM SET ${name} = '${value}'`);
  await admin.query('SELECT pg_reload_conf()');
  await eventually(async () => expect(await query(url, `SHOW ${name}`)).toEqual([{ [name]: value }]));
}

async function withoutStandby(work) {
  await configure('synchronous_standby_names', 'away');
  await work().finally(() => configure('synchronous_standby_names', ''));
}

/** Sends twice the pool's size of writes, single and in transactions, and watches the cluster meanwhile. */
async function flood(db) {
  const insert = (target) => target.query(sql`INSERT INTO spent VALUES (${1})`);
  const writes = Array.from({ length: 2 * POOL_SIZE }, (_, index) => (index % 2 ? insert(db) : db.transaction(insert)));
  let results;
  void Promise.allSettled(writes).then((settled) => (results = settled));
  let most = 0;
  while (!results) most = Math.max(most, await backends('pg_sleep(0.01) IS NOT NULL'));
  expect(results.map(({ reason }) => reason)).toEqual(writes.map(() => expect.any(DatabaseUnavailable)));
  expect(most).toBeGreaterThan(0);
  expect(most).toBeLessThanOrEqual(POOL_SIZE);
}

beforeAll(async () => {
  postgres = await startPostgres();
  url = postgres.urlAt(postgres.port);
  admin = new pg.Client(url);
  await admin.connect();
  await admin.query('CREATE TABLE spent (id int)');
});

afterAll(async () => {
  await admin?.end();
  await postgres?.stop();
});

test('under a lock the connections stay within the pool, and what failed is never committed', async () => {
  const [db, holder] = [open(url), new pg.Client(url)];
  await holder.connect();
  await holder.query('BEGIN; LOCK spent');
  await flood(db).finally(() => holder.end());
  await db.close();
  await noneLeft();
  expect(await count('spent')).toBe(0);
});

function staysBounded(at) {
  return withoutStandby(async () => {
    const db = open(at);
    await flood(db);
    await db.close();
    await eventually(async () => expect(await backends(`state = 'active'`)).toBe(0));
  });
}

test('with the standby away the connections stay within the pool, and no commit passes for done', () =>
  staysBounded(url));

describeWith(['pgbouncer'], 'through PgBouncer', () => {
  test('the same holds', async () => {
    const bouncer = await startPgBouncer(url);
    await staysBounded(bouncer.urlFor('session')).finally(bouncer.stop);
  });
});

test('a cancel request is left to the other side to close, and only then does its session end', () =>
  withoutStandby(async () => {
    const relay = await startSlowCanceller(postgres.port);
    const db = open(postgres.urlAt(relay.port), 1000);
    await eventually(() => db.query(sql`SELECT 1`));
    relay.closings.length = 0;
    await expect(db.query(sql`INSERT INTO spent VALUES (${3})`)).rejects.toThrow(DatabaseUnavailable);
    await db.close();
    await relay.stop();
    expect(relay.closings.join(';')).toMatch(/^(cancel;)+session$/);
  }));

test("a commit that waits for the standby is reported, and the jobs' connections leave none behind", () =>
  withoutStandby(async () => {
    const { pool, cut } = connectJobs(url);
    const writing = pool.query('INSERT INTO public.spent VALUES (2)').catch(() => {});
    const db = open(url, 5000);
    await eventually(async () => expect(await obstacleToWriting(db)).toMatch('synchronous standby')).finally(db.close);
    cut();
    await writing;
    await noneLeft();
  }));

test('a role that may only read is reported', async () => {
  await admin.query(`CREATE TABLE audit_events (); CREATE ROLE reader LOGIN PASSWORD '${postgres.password}'`);
  const db = open(url.replace('ftn:', 'reader:'), 5000);
  expect(await obstacleToWriting(db).finally(db.close)).toMatch('may not write');
});

test('a connection that never answers again gives up its place', async () => {
  const relay = await startRelay(postgres.port);
  const db = open(postgres.urlAt(relay.port));
  await eventually(() => db.query(sql`SELECT 1`));
  relay.freeze();
  await expect(db.query(sql`SELECT 1`)).rejects.toThrow(DatabaseUnavailable);
  await db.close();
  expect(db.poolUse().open).toBe(0);
  await relay.stop();
});

test('a private CA is trusted when DATABASE_URL names it', async () => {
  const { cert, key } = await makeCertificate();
  await configure('ssl_cert_file', postgres.file('server.crt', cert));
  await configure('ssl_key_file', postgres.file('server.key', key));
  await configure('ssl', 'on');
  const untrusting = open(`${url}?sslmode=verify-full`, 5000);
  await expect(untrusting.requireSessions().finally(untrusting.close)).rejects.toThrow('sslrootcert=');
  const db = open(`${url}?sslmode=verify-full&sslrootcert=${postgres.path('server.crt')}`, 5000);
  const rows = await db.query(sql`SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()`).finally(db.close);
  expect(rows).toEqual([{ ssl: true }]);
});
