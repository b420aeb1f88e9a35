import { searchRecords } from '../../dist/server/audit/search.js';
import { openTrail } from './support.js';

const HETU = '010170-999R';
const actor = expect.stringMatching(/^operator:/);

let trail;
let subject;
beforeAll(async () => {
  trail = await openTrail();
  subject = trail.audit.subjectOf({ HETU });
});
afterAll(() => trail.close());

/** The command's result, and the records that operators left meanwhile. */
async function run(...args) {
  const [{ last }] = await trail.site.sql('SELECT coalesce(max(id), 0) AS last FROM audit_events');
  const result = await trail.site.run(args);
  const rows = await trail.site.sql(
    "SELECT body FROM audit_events WHERE id > $1 AND body ->> 'actor' <> 'system' ORDER BY id",
    [last],
  );
  expect(JSON.stringify(rows)).not.toContain(HETU);
  return { ...result, records: rows.map((row) => row.body) };
}

const about = async (type) => (await searchRecords(trail.db, { whom: { subject }, type, limit: 100 })).records;

test('a search by HETU and a reveal are recorded, with a reason from any place in the command', async () => {
  const listed = await run('--reason', 'case 1', 'users', 'list', '--search', HETU.toLowerCase(), '--reveal', '--json');
  const [{ username, id }] = JSON.parse(listed.stdout);
  expect(listed.records).toMatchObject([
    { type: 'user.searched', actor, subject, reason: 'case 1' },
    { type: 'user.revealed', actor, reason: 'case 1' },
  ]);
  expect((await run('users', '--reason=case 2', 'lock', username, '--reveal')).records).toMatchObject([
    { type: 'user.locked', userId: id, reason: 'case 2' },
    { type: 'user.revealed', userId: id, subject, reason: 'case 2' },
  ]);
  const searched = await run('audit', 'search', '--user', HETU, '--reason', 'case 3');
  expect(searched.records).toMatchObject([{ type: 'audit.searched', actor, subject, reason: 'case 3' }]);
  expect(searched.stdout).toContain('--reason="case 2"');
  expect(await about('audit.searched')).toHaveLength(1);
});

test('revealing a list leaves one record, which a search for any of its people finds', async () => {
  const { stdout, records } = await run('users', 'list', '--reveal', '--json');
  const userIds = JSON.parse(stdout).map(({ id }) => id);
  expect(records).toMatchObject([{ type: 'user.revealed', detail: { userIds } }]);
  expect((await about('user.revealed')).at(-1).detail).toEqual({ users: userIds.length, userIds });
  expect((await trail.verify()).ok).toBe(true);
});

test('a reason with a HETU is refused, and not repeated', async () => {
  const { status, stderr } = await run('notice', 'clear', '--reason', `call from ${HETU}`);
  expect([status, stderr]).toEqual([1, expect.stringContaining('--reason holds a HETU')]);
  expect(stderr).not.toContain(HETU);
});

test('serve says that it records no reason', async () => {
  const { status, stderr } = await trail.site.run(['serve', '--reason', 'case 4'], { env: { PORT: 'none' } });
  expect([status, stderr]).toEqual([1, expect.stringContaining('serve does not record --reason')]);
});

test('nothing is revealed when its record cannot be written', async () => {
  await trail.site.sql("ALTER TABLE audit_events ADD CHECK (type <> 'user.revealed') NOT VALID");
  expect(await run('users', 'list', '--reveal')).toMatchObject({ status: 1, stdout: '' });
});
