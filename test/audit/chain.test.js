import pg from 'pg';
import { verifyTrail } from '../../dist/server/audit/verify.js';
import { DAY } from '../../dist/server/platform/clock.js';
import { openTrail } from './support.js';

const EVENT = { type: 'identification.delivered', actor: 'broker', brokerId: 'b', userId: 'u', subject: 's' };
const events = (count) => Array(count).fill(EVENT);
const messagesOf = (verdict) => verdict.findings.map((finding) => finding.message).join(' ');
const headOf = ({ head }) => ({ number: Number(head.split(':')[0]), mac: head.split(':')[1] });
const copyOf = (id, newId) => `
  INSERT INTO audit_events OVERRIDING SYSTEM VALUE
  SELECT ${newId}, time, type, trace_id, broker_id, user_id, subject, body, mac FROM audit_events WHERE id = ${id}`;
const NEXT_ID = `nextval('audit_events_id_seq')`;

let trail;
beforeAll(async () => {
  trail = await openTrail();
});
afterAll(() => trail.close());

/** Three seals, of records 1-3, 4-7 (5 was rolled back) and 8-10, a day apart. Record 11 is not sealed yet. */
beforeEach(async () => {
  await trail.tamper('TRUNCATE audit_events, audit_seals, audit_chain RESTART IDENTITY');
  for (const batch of [1, 2, 3]) {
    await trail.add(EVENT);
    if (batch === 2) await trail.site.sql(`SELECT ${NEXT_ID}`);
    await trail.add(...events(2));
    await trail.seal();
    trail.advance(DAY);
  }
  await trail.add(EVENT);
});

describe('verification', () => {
  test('accepts an untouched trail, with its rolled-back IDs and unsealed records', async () => {
    expect(await trail.verify()).toMatchObject({ ok: true, records: 10, unsealed: 1, findings: [] });
  });

  describe.each([
    ['a sealed', 6],
    ['an unsealed', 11],
  ])('finds in %s record', (_, id) => {
    test.each([
      `time = time + interval '1 microsecond'`,
      `time = 'infinity'`,
      `type = 'identification.failed'`,
      `trace_id = 'other'`,
      `broker_id = 'other'`,
      `user_id = NULL`,
      `subject = 'other'`,
      `body = replace(body::text, '"broker"', '"person"')::json`,
      `body = 'null'`,
      `mac = sha256(mac)`,
    ])('the edit %s', async (change) => {
      await trail.tamper(`UPDATE audit_events SET ${change} WHERE id = ${id}`);
      const expected = { ok: false, head: null, findings: [{ message: `Record ${id} has been edited or forged.` }] };
      expect(await trail.verify()).toMatchObject(expected);
      await trail.seal();
      expect(await trail.verify()).toMatchObject(expected);
    });
  });

  test.each([
    ['the first record removed', 'DELETE FROM audit_events WHERE id = 1', 'Record 1 has been removed'],
    ['the last sealed record removed', 'DELETE FROM audit_events WHERE id = 10', 'Record 10 has been removed'],
    ['all records removed', 'TRUNCATE audit_events', 'Records 4,6-7 have been removed'],
    ['a copy in a gap', copyOf(2, 5), 'Record 5 has been inserted'],
    ['a copy before the first record', copyOf(2, -1), 'Record -1 has been inserted'],
    ['a copy at the end', copyOf(2, NEXT_ID), 'Records 2, 12 are copies'],
    ['a changed ID', `${copyOf(6, 5)}; DELETE FROM audit_events WHERE id = 6`, 'Record 6 has been removed'],
    [
      'two records that changed places',
      `${copyOf(8, 99)}; DELETE FROM audit_events WHERE id = 8; ${copyOf(9, 8)}; DELETE FROM audit_events WHERE id = 9;
       ${copyOf(99, 9)}; DELETE FROM audit_events WHERE id = 99`,
      'Among records 8-10',
    ],
    [
      'a forged record',
      `INSERT INTO audit_events (time, type, trace_id, body, mac) VALUES (now(), 'key.revoked', 't', '{}', '')`,
      'Record 12 has been edited or forged',
    ],
    [
      'a record removed from its seal too',
      `DELETE FROM audit_events WHERE id = 4; UPDATE audit_seals SET ids = '6-7' WHERE number = 2`,
      'Seal 2 has been edited',
    ],
    ['a seal that claims endless records', `UPDATE audit_seals SET ids = '1-99999999999'`, 'Seal 1 has been edited'],
    [
      'a whole batch removed with its seal',
      'DELETE FROM audit_events WHERE id BETWEEN 4 AND 7; DELETE FROM audit_seals WHERE number = 2',
      'The seals between 1 and 3 have been removed',
    ],
    [
      'the beginning cut off',
      'DELETE FROM audit_events WHERE id <= 3; DELETE FROM audit_seals WHERE number = 1',
      'The seals between 0 and 2 have been removed',
    ],
    [
      'the tail cut off',
      'DELETE FROM audit_events WHERE id >= 8; DELETE FROM audit_seals WHERE number = 3',
      'The chain should end with seal 3',
    ],
    ['all seals removed', 'TRUNCATE audit_events, audit_seals', 'The chain should end with seal 3'],
    ['the ends edited', `UPDATE audit_chain SET ends = replace(ends, '"number":3', '"number":2')`, 'begins and ends'],
    ['the ends removed', 'DELETE FROM audit_chain', 'begins and ends'],
  ])('finds %s', async (_, attack, message) => {
    await trail.tamper(attack);
    expect(messagesOf(await trail.verify())).toContain(message);
    await trail.seal().catch(() => {});
    expect((await trail.verify()).ok).toBe(false);
  });

  test('finds a return to an earlier state only with a head that was kept elsewhere', async () => {
    const [earlier] = await trail.site.sql('SELECT * FROM audit_chain');
    await trail.seal();
    const kept = headOf(await trail.verify());
    expect((await trail.verify(kept)).ok).toBe(true);

    await trail.tamper(`DELETE FROM audit_events WHERE id = 11; DELETE FROM audit_seals WHERE number = 4;
      UPDATE audit_chain SET ends = '${earlier.ends}', mac = '${earlier.mac}'`);
    await trail.add(EVENT);
    await trail.seal();
    expect((await trail.verify()).ok).toBe(true);
    expect(messagesOf(await trail.verify(kept))).toContain('cut back or replaced');
  });

  test('accepts text that Postgres cannot hold as it is', async () => {
    await trail.add({ ...EVENT, brokerId: 'a\0\ud800😀', serviceName: '\0' });
    expect((await trail.verify()).ok).toBe(true);
    const [row] = await trail.site.sql(
      `SELECT body ->> 'brokerId' AS id FROM audit_events ORDER BY audit_events.id DESC`,
    );
    expect(row.id).toBe('a\uFFFD\uFFFD😀');
  });
});

describe('verification since a kept head', () => {
  const since = (head) => verifyTrail(trail, head, { onlyNewer: true });
  let kept;

  /** The head is seal 3. Seal 4 has records 11 and 12, and record 13 is not sealed. */
  beforeEach(async () => {
    kept = headOf(await trail.verify());
    await trail.add(EVENT);
    await trail.seal();
    await trail.add(EVENT);
  });

  test('reads only the newer records, and gives the next head', async () => {
    const { head } = await trail.verify();
    await trail.tamper('DELETE FROM audit_events WHERE id = 2');
    expect(await since(kept)).toMatchObject({ ok: true, records: 3, unsealed: 1, head, since: `3:${kept.mac}` });
    expect(await since(headOf({ head }))).toMatchObject({ ok: true, records: 1, head });
  });

  test.each([
    [`UPDATE audit_events SET type = 'x' WHERE id = 11`, 'Record 11 has been edited'],
    ['DELETE FROM audit_events WHERE id = 11', 'Record 11 has been removed'],
    [copyOf(2, NEXT_ID), 'Records 2, 14 are copies'],
    ['DELETE FROM audit_seals WHERE number = 4', 'should end with seal 4'],
    ['DELETE FROM audit_seals WHERE number = 3', 'cut back or replaced'],
    [`UPDATE audit_seals SET ids = '8-99' WHERE number = 3`, 'Seal 3 has been edited'],
    ['TRUNCATE audit_events, audit_seals, audit_chain', 'cut back or replaced'],
  ])('finds %s', async (attack, message) => {
    await trail.tamper(attack);
    expect(messagesOf(await since(kept))).toContain(message);
  });

  test('reads all that remains when the head has been pruned', async () => {
    trail.advance(1826.5 * DAY);
    await trail.prune();
    expect(await since(kept)).toMatchObject({ ok: true, records: 4, keptHeadPruned: true, since: undefined });
  });
});

describe('sealing', () => {
  test.each(['UPDATE audit_events SET type = type', 'DELETE FROM audit_events', 'TRUNCATE audit_seals'])(
    'leaves no room for %s',
    (statement) => expect(trail.site.sql(statement)).rejects.toThrow('append-only'),
  );

  test('waits for a record that commits after a later one, without holding up other writers', async () => {
    const slow = new pg.Client(trail.site.env.DATABASE_URL);
    await slow.connect();
    await slow.query('BEGIN');
    const { text, values } = trail.audit.record(EVENT);
    await slow.query(text, values);
    await trail.add(EVENT);
    expect(await trail.seal()).toBe(0);

    await slow.query('COMMIT');
    await slow.end();
    expect(await trail.seal()).toBe(3);
    expect(await trail.verify()).toMatchObject({ ok: true, records: 12, unsealed: 0 });
  });

  test('seals each record once while sealers, writers, rollbacks and verifications race', async () => {
    let writing = true;
    const write = async (writer) => {
      for (let round = 0; round < 40; round++) {
        const work = trail.db.transaction(async (tx) => {
          await tx.query(trail.audit.record({ ...EVENT, traceId: 'same' }));
          await new Promise((resolve) => setTimeout(resolve, (writer * round) % 7));
          if (round % 4 === 0) throw new Error('rolled back');
        });
        await (round % 4 === 0 ? expect(work).rejects.toThrow('rolled back') : work);
      }
    };
    const repeat = async (step) => {
      while (writing) await step();
    };
    let sealed = 0;
    const seal = () => trail.seal().then((count) => (sealed += count));
    await Promise.all([
      Promise.all([1, 2, 3, 4].map(write)).finally(() => (writing = false)),
      repeat(seal),
      repeat(seal),
      repeat(async () => expect((await trail.verify()).findings).toEqual([])),
    ]);
    await seal();
    expect(sealed).toBe(121);
    expect(await trail.verify()).toMatchObject({ ok: true, records: 130, unsealed: 0 });
  });

  test('works off a backlog in several seals', async () => {
    await trail.db.query(trail.audit.recordAll([...events(2099), { type: 'user.added', actor: 'operator:"\\{' }]));
    expect(await trail.seal()).toBe(2101);
    expect(await trail.verify()).toMatchObject({ ok: true, unsealed: 0, head: expect.stringMatching(/^5:/) });
  });

  test('is not led past future records by a forged ID', async () => {
    await trail.tamper(copyOf(1, 1_000_000));
    await trail.seal();
    await trail.add(EVENT);
    expect(await trail.seal()).toBe(1);
  });

  test('refuses to build on edited ends', async () => {
    await trail.tamper(`UPDATE audit_chain SET mac = ''`);
    await expect(trail.seal()).rejects.toThrow('ftn-idp audit verify');
  });
});

describe('pruning', () => {
  const FIVE_YEARS = 1827 * DAY;
  const remaining = async () =>
    (await trail.site.sql('SELECT id::int FROM audit_events ORDER BY 1')).map((row) => row.id);

  test('keeps five years, records what it deleted, and leaves the chain verifiable', async () => {
    const kept = headOf(await trail.verify());
    trail.advance(FIVE_YEARS - 3.5 * DAY);
    expect(await trail.prune()).toBe(0);
    trail.advance(2 * DAY);
    expect(await trail.prune()).toBe(6);

    expect(await remaining()).toEqual([8, 9, 10, 11, 12]);
    const [{ body }] = await trail.site.sql('SELECT body FROM audit_events WHERE id = 12');
    expect(body).toMatchObject({ type: 'audit.pruned', detail: { records: 6, lastId: 7 } });
    expect((await trail.verify(kept)).ok).toBe(true);

    await trail.tamper('DELETE FROM audit_events WHERE id = 8');
    expect(messagesOf(await trail.verify())).toBe('Record 8 has been removed.');
  });

  test('lets the chain go on after every seal has expired', async () => {
    const kept = headOf(await trail.verify());
    trail.advance(FIVE_YEARS);
    expect(await trail.prune()).toBe(9);
    expect((await trail.verify(kept)).ok).toBe(true);
    expect(await trail.seal()).toBe(2);
    expect(await trail.verify(kept)).toMatchObject({ ok: true, records: 2, head: expect.stringMatching(/^4:/) });
  });

  test('is not tricked by a backdated seal', async () => {
    await trail.tamper(`UPDATE audit_seals SET time = '2001-01-01'`);
    await expect(trail.prune()).rejects.toThrow('ftn-idp audit verify');
    expect(await remaining()).toHaveLength(10);
  });
});
