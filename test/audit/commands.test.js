import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { createRecorder } from '../../dist/server/audit/recorder.js';
import { searchRecords } from '../../dist/server/audit/search.js';
import { createUsers } from '../../dist/server/users/users.js';
import { describeWith } from '../support/programs.js';
import { BIN, runProgram } from '../support/site.js';
import { openTrail } from './support.js';

const PERSON = { HETU: '150385-912E', FamilyName: 'Esimerkki', FirstNames: 'Essi', DateOfBirth: '1985-03-15' };
const TRACE = 'abcdef12-0000-4000-8000-000000000001';
const FORMULA = '=1+1';

let trail;
let site;
let userId;

async function addAt(time, ...events) {
  const audit = await createRecorder({ ...trail, clock: () => new Date(time) });
  await trail.db.query(audit.recordAll(events));
}

const delivered = (more) => ({
  type: 'identification.delivered',
  actor: 'broker',
  brokerId: 'a',
  serviceType: 'private',
  purpose: 'identification',
  ...more,
});

beforeAll(async () => {
  trail = await openTrail();
  site = trail.site;
  const users = createUsers(trail);
  const draft = {
    username: "O'Essi",
    assurance: 'substantial',
    person: PERSON,
    companies: [],
    lockedByOperator: false,
  };
  userId = (await users.add({ ...draft, password: { plain: 'x' }, secondFactor: { fixedCode: '1234' } }, 'system')).id;
  const login = { traceId: TRACE, brokerId: 'b', serviceName: 'Kauppa \x1b[2J Oy' };
  await trail.add(
    { ...login, type: 'identification.started', actor: 'broker' },
    { type: 'identification.started', actor: 'broker', brokerId: 'b' },
    { traceId: 'guess', type: 'identification.started', actor: 'broker', brokerId: 'c' },
    { traceId: 'guess', type: 'identification.failed', actor: 'person', brokerId: 'c', userId },
    delivered({ ...login, userId, subject: trail.audit.subjectOf(PERSON) }),
  );
  await users.remove("o'essi", 'operator:root');

  // March 2025 began at 22:00 UTC, and ended at 21:00 UTC because of summer time.
  await addAt('2025-02-28T21:59:59.999Z', delivered());
  await addAt('2025-02-28T22:00:00.000Z', delivered(), delivered({ type: 'identification.approved' }));
  await addAt(
    '2025-03-15T12:00:00.000Z',
    delivered({ purpose: 'weak-chaining' }),
    delivered({ serviceType: 'public' }),
  );
  await addAt('2025-03-31T20:59:59.999Z', delivered({ protocol: 'saml' }));
  await addAt('2025-03-31T20:59:59.999Z', delivered({ brokerId: FORMULA, serviceType: undefined }));
  await addAt('2025-03-31T21:00:00.000Z', delivered());
  await trail.seal();
});
afterAll(() => trail.close());

describe('audit search', () => {
  const typesOf = (records) => records.map((record) => record.type.split('.')[1]);
  const WHOLE_STORY = ['added', 'started', 'started', 'failed', 'delivered', 'removed'];

  test("finds an identification by the page's reference, and keeps a service's name from the terminal", async () => {
    const { stdout } = await site.run(['audit', 'search', '--trace', 'ABCDEF12']);
    expect(stdout.trim().split('\n')).toEqual([
      expect.stringMatching(/^FINNISH TIME +REFERENCE +EVENT/),
      expect.stringMatching(/ABCDEF12 +identification.started +broker +b .*Kauppa/),
      expect.stringContaining(userId),
    ]);
    expect(stdout).not.toContain('\x1b');
  });

  test("finds a removed user's whole identifications by HETU, username and ID", async () => {
    const byHetu = await site.run(['audit', 'search', '--hetu', '-', '--json'], { input: '150385-912e\r\n' });
    expect(typesOf(JSON.parse(byHetu.stdout))).toEqual(WHOLE_STORY);
    for (const user of ['O’ESSI', userId, PERSON.HETU])
      expect(await site.cli('audit', 'search', '--user', user)).toEqual(JSON.parse(byHetu.stdout));
  });

  test('refuses a whole file on standard input in place of a HETU', async () => {
    const { status, stderr } = await site.run(['audit', 'search', '--hetu', '-'], { input: 'x'.repeat(5000) });
    expect([status, stderr]).toEqual([1, expect.stringContaining('Standard input is larger than the limit')]);
  });

  test('stores neither the HETU nor a name', async () => {
    const rows = await site.sql('SELECT audit_events::text FROM audit_events');
    expect(JSON.stringify(rows)).not.toMatch(/150385-912E|Esimerkki|\bessi\b/i);
  });

  test('takes days in Finnish time, and says when the limit left records out', async () => {
    const period = ['--from', '1.3.2025', '--to', '2025-03-31'];
    const { stdout, stderr } = await site.run([
      'audit',
      'search',
      '--broker',
      'a',
      ...period,
      '--limit',
      '4',
      '--json',
    ]);
    expect(JSON.parse(stdout).map((record) => record.time.slice(5, 13))).toEqual([
      '02-28T22',
      '03-15T12',
      '03-15T12',
      '03-31T20',
    ]);
    expect(stderr).toContain('raise --limit');
  });

  test.each([
    [{ type: 'use' }, []],
    [{ type: 'user.removed' }, ['removed']],
    [{ type: 'identification.failed' }, ['failed']],
    [{ type: 'identification', brokerId: 'c' }, ['started', 'failed']],
    [{ trace: TRACE }, ['started', 'delivered']],
    [{ trace: '%' }, []],
    [{ whom: { subject: 'nobody' } }, []],
    [{ whom: { userIds: ['nobody'], account: 'nobody' } }, []],
  ])('with %j gives %j', async (search, types) => {
    expect(typesOf((await searchRecords(trail.db, { ...search, limit: 100 })).records)).toEqual(types);
  });
});

describe('audit report', () => {
  test('counts deliveries of a Finnish month by broker, service type and purpose', async () => {
    const period = { from: '2025-03-01 00:00:00', to: '2025-03-31 23:59:59' };
    expect(await site.cli('audit', 'report', '--month', '2025-03')).toEqual([
      { broker: FORMULA, serviceType: null, purpose: 'identification', identifications: 1, ...period },
      { broker: 'a', serviceType: 'private', purpose: 'identification', identifications: 2, ...period },
      { broker: 'a', serviceType: 'private', purpose: 'weak-chaining', identifications: 1, ...period },
      { broker: 'a', serviceType: 'public', purpose: 'identification', identifications: 1, ...period },
    ]);
  });

  test('prints a table with a total, from a day to the end of this month', async () => {
    const { stdout } = await site.run(['audit', 'report', '--from', '2025-04-01']);
    expect(stdout).toMatch(/^a +private +identification +1\nb +private +identification +1\n\nTotal: 2$/m);
  });

  test('writes CSV in which a broker ID is no formula', async () => {
    const { stdout } = await site.run(['audit', 'report', '--csv', '--month', '3/2025', '--broker', FORMULA]);
    expect(parse(stdout, { columns: true })).toMatchObject([{ broker: `'${FORMULA}`, identifications: '1' }]);
  });
});

test.each([
  ['search --hetu 150385-912X', 'wrong check character'],
  ['search --user ', '--user is empty'],
  ['report --from 2025-02-30', 'is not a date'],
  ['report --from 2025-03-02 --to 2025-03-01', 'later than --to'],
])('audit %s is refused with the cause', async (line, cause) => {
  const result = await site.run(['audit', ...line.split(' ')]);
  expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining(cause) });
});

describeWith(['jq'], 'the recipe for keeping the head in docs/audit.md', () => {
  const [first, later] = readFileSync('docs/audit.md', 'utf8').match(/^ftn-idp audit verify .*> head.txt$/gm);
  async function follow(line) {
    const script = line.replace('ftn-idp', '"$0" "$1"');
    const { status } = await runProgram('sh', ['-c', script, process.execPath, BIN], { cwd: site.home, env: site.env });
    return [status, readFileSync(join(site.home, 'head.txt'), 'utf8').trim()];
  }

  test('moves the head on, and keeps one that the chain has lost', async () => {
    await trail.seal();
    const [, firstHead] = await follow(first);
    await trail.add({});
    await trail.seal();
    const { head } = await trail.verify();
    expect(firstHead).not.toBe(head);
    expect(await follow(later)).toEqual([0, head]);
    const lost = `999999:${'0'.repeat(64)}`;
    site.file('head.txt', lost);
    expect(await follow(later)).toEqual([1, lost]);
  });
});

test('audit verify gives a head to keep, and fails after a removal', async () => {
  const { ok, head } = await site.cli('audit', 'verify');
  expect(ok).toBe(true);
  expect((await site.run(['audit', 'verify', '--head', head])).stdout).toContain('intact');

  await trail.tamper('DELETE FROM audit_events WHERE id = 3');
  expect((await site.run(['audit', 'verify', '--since', head])).stdout).toContain('Earlier records were not read');
  expect(await site.run(['audit', 'verify'])).toEqual({
    status: 1,
    stdout: 'Record 3 has been removed.\n',
    stderr: expect.stringContaining('tampered'),
  });
});
