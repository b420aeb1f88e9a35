import pg from 'pg';
import { openFeed } from '../../dist/server/audit/feed.js';
import { DAY } from '../../dist/server/platform/clock.js';
import { openTrail } from './support.js';

let trail;
beforeAll(async () => {
  trail = await openTrail();
});
afterAll(() => trail.close());

async function read(options) {
  const { records, ...notes } = await openFeed(trail.db, options);
  const all = [];
  for await (const record of records) all.push(record);
  return { ...notes, records: all, names: all.map((record) => record.detail?.name), cursor: all.at(-1)?.cursor };
}

const named = (name) => ({ type: 'key.rotated', actor: 'system', detail: { name } });

test('audit export prints a line for each record, and resumes after a cursor', async () => {
  const names = Array.from({ length: 2600 }, (_, index) => `${index} \u2028\x9b`);
  const { cursor } = await read();
  await trail.db.query(trail.audit.recordAll(names.map(named)));
  const { stdout, stderr } = await trail.site.run(['audit', 'export', ...(cursor ? ['--after', cursor] : [])]);
  const lines = stdout.trimEnd().split('\n');
  const records = lines.map((line) => JSON.parse(line));
  expect([records.map((record) => record.detail.name), stderr]).toEqual([names, '']);
  expect(stdout).not.toMatch(/[\u2028\x9b]/);
  expect((await read({ after: records[9].cursor, limit: 2501 })).records).toEqual(records.slice(10, 2511));
  expect((await read({ after: records.at(-1).cursor })).records).toEqual([]);
});

test('a record that commits late is not missed', async () => {
  const { cursor } = await read();
  await trail.add(named('sealed'));
  await trail.seal();
  const slow = new pg.Client(trail.site.env.DATABASE_URL);
  await slow.connect();
  await slow.query('BEGIN');
  await slow.query(trail.audit.record(named('late')));
  await trail.add(named('quick'));
  const first = await read({ after: cursor });
  await slow.query('COMMIT');
  await slow.end();

  expect(first).toMatchObject({ names: ['sealed'], holdsBack: true });
  expect(await read({ after: first.cursor })).toMatchObject({ names: ['late', 'quick'], holdsBack: false });
});

test("a cursor that is malformed, or another trail's, is refused", async () => {
  const { cursor } = await read();
  for (const after of ['', '12', `${cursor}0`]) await expect(read({ after })).rejects.toThrow('not a cursor');
  for (const after of [cursor.replace(/-.*/, '-00000000'), `9${cursor}`])
    await expect(read({ after })).rejects.toThrow('restored or cut back');
});

test('the feed, a kept head and a report each say when their records have been pruned', async () => {
  await trail.add({ type: 'identification.delivered', actor: 'broker', brokerId: 'a' });
  await trail.seal();
  const { records, cursor } = await read();
  const { head } = await trail.verify();
  trail.advance(1900 * DAY);
  await trail.prune();

  expect(await read({ after: records[0].cursor })).toMatchObject({ hasGap: true });
  expect(await read({ after: cursor })).toMatchObject({ hasGap: false });
  const verified = await trail.site.run(['audit', 'verify', '--head', head, '--json']);
  expect(JSON.parse(verified.stdout)).toMatchObject({ ok: true, keptHeadPruned: true });
  expect(verified.stderr).toContain('head has been pruned');

  const report = await trail.site.run(['audit', 'report', '--from', '2020-01']);
  expect(report.stdout).toContain('Total: 0, not counting pruned records');
  expect(report.stderr).toContain('this period is incomplete');
  expect((await trail.site.run(['audit', 'report', '--month', '2099-01', '--csv'])).stderr).toBe('');
});
