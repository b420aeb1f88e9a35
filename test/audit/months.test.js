import pg from 'pg';
import { up as createReleasedTables } from '../../dist/migrations/002_audit.js';
import { up as partition } from '../../dist/migrations/016_audit_months.js';
import { openFeed } from '../../dist/server/audit/feed.js';
import { addMonths, dropPartition, listMonths } from '../../dist/server/audit/months.js';
import { prunedThrough } from '../../dist/server/audit/pruned.js';
import { createAuditTrail } from '../../dist/server/audit/trail.js';
import { DAY } from '../../dist/server/platform/clock.js';
import { DISPLACE_VACUUMS } from '../../dist/server/platform/postgres/vacuums.js';
import { eventually } from '../support/site.js';
import { openTrail } from './support.js';

let trail, client, scansOfReleasedTable, files;

const goTo = (time) => trail.advance(Date.parse(time) - trail.clock());
const rowsOf = async (text) => (await client.query(text)).rows;
const monthNames = async () => (await listMonths(trail.db)).map(({ name }) => name.slice(-7));
const places = async () =>
  (await rowsOf(`SELECT id || ' ' || substr(tableoid::regclass::text, 14) AS place FROM audit_events ORDER BY id`)).map(
    ({ place }) => place,
  );

async function recordAt(...times) {
  for (const time of times) {
    goTo(time);
    await trail.add({});
  }
  await trail.seal();
}

/** Every month that holds a record counts as large. */
function pruneUpTo(cutoff) {
  goTo(cutoff);
  trail.advance(1827 * DAY);
  return createAuditTrail(trail, 1).prune();
}

async function duringBackup(work) {
  await client.query('BEGIN; LOCK audit_events IN ACCESS SHARE MODE');
  return work().finally(() => client.query('COMMIT'));
}

async function exported(after) {
  const feed = await openFeed(trail.db, { after });
  const records = [];
  for await (const record of feed.records) records.push(record);
  return { ...feed, records };
}

beforeAll(async () => {
  trail = await openTrail();
  client = new pg.Client(trail.site.env.DATABASE_URL);
  await client.connect();
  const knex = { raw: (text) => client.query(text) };
  await client.query(`DROP TABLE audit_events, audit_seals, audit_chain;
    DROP FUNCTION keep_append_only, protect_audit_partition, add_audit_month, drop_audit_partition`);
  await createReleasedTables(knex);
  await recordAt('2019-11-10');
  await recordAt('2020-01-05');

  const [{ oid }] = await rowsOf(`SELECT 'audit_events'::regclass::oid`);
  const look = async () =>
    (await rowsOf(`SELECT pg_relation_filenode(${oid}) AS file, pg_stat_get_xact_numscans(${oid})::int AS scans`))[0];
  await client.query('BEGIN; SET LOCAL enable_seqscan = off');
  const before = await look();
  await partition(knex);
  const after = await look();
  await client.query('COMMIT');
  scansOfReleasedTable = after.scans - before.scans;
  files = [before.file, after.file];
});
afterAll(() => Promise.all([client.end(), trail.close()]));
afterEach(async () => expect((await trail.verify()).findings).toEqual([]));

// The tests are one story, and run in order.
test('a released table becomes a partition, neither read nor rewritten', async () => {
  expect(scansOfReleasedTable).toBe(0);
  expect(files[1]).toBe(files[0]);
  expect(await places()).toEqual(['1 early', '2 early']);
});

test('a record is stored though its month has no partition, and moves there when it is made', async () => {
  await recordAt('2020-01-10');
  await duringBackup(() => addMonths(trail.db, trail.clock()));
  expect(await places()).toContain('3 other');

  await addMonths(trail.db, trail.clock());
  expect((await monthNames()).slice(0, 3)).toEqual(['2020_01', '2020_02', '2020_03']);
  await recordAt('2020-01-31T23:59:58Z', '2020-02-01T00:00:01Z');
  await recordAt('2020-02-20');
  await recordAt('2020-03-10');
  expect((await places()).slice(2)).toEqual(['3 2020_01', '4 2020_01', '5 2020_02', '6 2020_02', '7 2020_03']);
});

test.each(['early', 'other', '2020_01'])('the partition %s is append-only', (name) =>
  expect(client.query(`DELETE FROM audit_events_${name}`)).rejects.toThrow('append-only'),
);

test.each(['early', '2020_01'])('the partition %s cannot be dropped before it is pruned', (name) =>
  expect(dropPartition(trail.db, `audit_events_${name}`)).rejects.toThrow('not been pruned'),
);

test("the owner's functions take no temporary table for a month", async () => {
  await client.query(`BEGIN; CREATE TEMP TABLE audit_events_1999_01 (id bigint);
    SELECT drop_audit_partition('audit_events_1999_01'), add_audit_month('1999-01-15')`);
  const tables = await rowsOf(`SELECT relispartition FROM pg_class WHERE relname = 'audit_events_1999_01' ORDER BY 1`);
  await client.query('ROLLBACK');
  expect(tables).toEqual([{ relispartition: false }, { relispartition: true }]);
});

test('the released table is pruned row by row, also its part of a large month that waits for its end', async () => {
  expect(await pruneUpTo('2020-01-20')).toBe(2);
  expect((await places()).slice(0, 2)).toEqual(['3 2020_01', '4 2020_01']);
});

test('a month gives way to a backup, and nothing of it is pruned', async () => {
  const before = await places();
  expect(await duringBackup(() => pruneUpTo('2020-02-02'))).toBe(0);
  expect(await places()).toEqual(before);
});

test('an expired month is dropped whole, with what its seals cover in other partitions', async () => {
  const { cursor } = (await exported()).records[0];
  await client.query(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'row by row'; END $$;
    CREATE TRIGGER fail BEFORE DELETE ON audit_events_2020_01 FOR EACH ROW EXECUTE FUNCTION fail()`);
  expect(await pruneUpTo('2020-02-02')).toBe(3);

  expect((await monthNames())[0]).toBe('2020_02');
  expect(await rowsOf(`SELECT to_regclass('audit_events_early') AS early`)).toEqual([{ early: null }]);
  const { hasGap, records } = await exported(cursor);
  expect([hasGap, records.map(({ id }) => id).slice(0, 2)]).toEqual([true, [6, 7]]);
  expect(records.at(-1).detail).toMatchObject({ records: 3, lastId: 5, partition: 'audit_events_2020_01' });
  expect((await prunedThrough(trail.db)).toISOString()).toMatch(/^2020-02-01T00:0/);
});

test('a month with a record that was sealed years later goes row by row, and keeps that record', async () => {
  await trail.seal();
  goTo('2020-02-21');
  await trail.add({ type: 'key.revoked' });
  goTo('2025-02-10');
  await trail.seal();
  expect(await pruneUpTo('2020-03-02')).toBe(0);
  expect(await pruneUpTo('2020-03-04')).toBe(1);
  expect(await rowsOf('SELECT type FROM audit_events_2020_02')).toEqual([{ type: 'key.revoked' }]);
});

test('a backdated seal drops no month', async () => {
  const shift = (sign) => trail.tamper(`UPDATE audit_seals SET time = time ${sign} interval '1 day'`);
  await shift('-');
  await expect(pruneUpTo('2020-04-02')).rejects.toThrow('ftn-idp audit verify');
  await shift('+');
  expect(await monthNames()).toContain('2020_03');
});

test('no record is refused or lost while its month is made and another is dropped', async () => {
  goTo('2025-04-10');
  let [writing, written] = [true, 0];
  async function write() {
    for (; writing; written++) await trail.add({ traceId: 'racing' });
  }
  async function maintain() {
    while (!(await monthNames()).includes('2025_04')) await addMonths(trail.db, trail.clock());
    while ((await monthNames()).includes('2020_03')) await createAuditTrail(trail, 1).prune();
  }
  await Promise.all([write(), write(), maintain().finally(() => (writing = false))]);
  expect(await rowsOf(`SELECT FROM audit_events_2025_04 WHERE trace_id = 'racing'`)).toHaveLength(written);
});

test('a migration waits for a vacuum without holding up records', async () => {
  const migrator = new pg.Client(trail.site.env.DATABASE_URL);
  await migrator.connect();
  const locks = () =>
    rowsOf(
      `SELECT granted FROM pg_locks WHERE pid = ${migrator.processID} AND relation = 'audit_events_2025_04'::regclass`,
    );
  await client.query('BEGIN; LOCK audit_events_2025_04 IN SHARE UPDATE EXCLUSIVE MODE');
  const displacing = migrator.query(`BEGIN; SET LOCAL deadlock_timeout = '1min'; ${DISPLACE_VACUUMS}`);
  await eventually(async () => expect(await locks()).toEqual([{ granted: false }]));
  await trail.add({});
  await client.query('COMMIT');
  await displacing;
  const held = await locks();
  await migrator.end();
  expect(held).toEqual([{ granted: true }]);
});

test('many records without a month are left for a quiet time', async () => {
  goTo('2018-01-10');
  await trail.db.query(trail.audit.recordAll(Array(10_001).fill({ type: 'key.rotated', actor: 'system' })));
  await expect(addMonths(trail.db, trail.clock())).rejects.toThrow("SELECT add_audit_month('2018-01-01T");
  await client.query(`SELECT add_audit_month('2018-01-01T00:00:00.000Z')`);
  await addMonths(trail.db, trail.clock());
  expect(await monthNames()).toContain('2018_03');
});
