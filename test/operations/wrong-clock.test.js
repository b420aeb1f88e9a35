import { fileURLToPath } from 'node:url';
import { createAuditTrail } from '../../dist/server/audit/trail.js';
import { deleteExpired } from '../../dist/server/jobs/expired.js';
import { scheduledJobs } from '../../dist/server/jobs/schedule.js';
import { createKeys, openKeyRing } from '../../dist/server/keys/keys.js';
import { DAY } from '../../dist/server/platform/clock.js';
import { acceptLeap, findLeap } from '../../dist/server/platform/clock-leap.js';
import { skewMeter } from '../../dist/server/platform/clock-skew.js';
import { openTrail } from '../audit/support.js';
import { eventually, freePort } from '../support/site.js';
import { scrapeMetrics } from './support/metrics.js';

const SIX_YEARS = 2192 * DAY;
const AHEAD = {
  NODE_OPTIONS: `--require ${JSON.stringify(fileURLToPath(new URL('../support/shifted-clock.cjs', import.meta.url)))}`,
  TEST_CLOCK_SHIFT_MS: String(SIX_YEARS),
};

let trail;
let site;
let before;

const irreversibles = () =>
  Promise.all(
    ['keys', 'entity_statements', 'audit_events', 'audit_seals', 'used_ids'].map((table) =>
      site.sql(`SELECT ${table}::text FROM ${table} ORDER BY 1`),
    ),
  );

/** The parts of an instance whose clock is off from the database's. */
function offBy(milliseconds) {
  const clock = () => new Date(Date.now() + milliseconds);
  return { ...trail, clock, clockSkew: skewMeter(trail.db, clock) };
}

beforeAll(async () => {
  trail = await openTrail();
  site = trail.site;
  await site.cli('keys', 'statement');
  await createKeys(trail).rotate('signing', { actor: 'system' });
  await trail.seal();
  await trail.add({});
  await site.sql("INSERT INTO used_ids VALUES ('valid', now() + interval '1 hour')");
  before = await irreversibles();
});
afterAll(() => Promise.all([site.stop(), trail.close()]));

test('a server that is six years ahead is unready, says why, and changes nothing', async () => {
  const port = await freePort();
  const ask = (path) => fetch(`http://127.0.0.1:${port}${path}`);
  const server = await site.serve({ ...AHEAD, FTN_MANAGEMENT_PORT: String(port) });
  await eventually(() => expect(server.output).toContain('jobs are paused until the clocks agree'));
  await eventually(async () => expect(await (await ask('/readyz')).text()).toMatch(/^not ready: .*clock.*ahead/));
  const [, skew] = /^ftn_clock_skew_seconds (\S+)/m.exec(await scrapeMetrics(port));
  expect(Number(skew)).toBeCloseTo(SIX_YEARS / 1000, -2);
  expect(await server.stop()).toBe(0);
  expect(await irreversibles()).toEqual(before);
});

test('a command that is six years ahead warns, and changes nothing', async () => {
  const { status, stderr } = await site.run(['keys', 'list'], { env: AHEAD });
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^Warning: .*clock/)]);
  expect(await irreversibles()).toEqual(before);
});

test.each([SIX_YEARS, -SIX_YEARS])(
  'at %d ms from the database, nothing is sealed, pruned or rotated',
  async (shift) => {
    const parts = offBy(shift);
    const [keys, chain] = [createKeys(parts), createAuditTrail(parts)];
    const [{ kid }] = (await keys.ensure()).keys;
    const attempts = [
      chain.seal,
      chain.prune,
      () => keys.rotate('saml', { now: true }),
      () => keys.revoke(kid, 'system'),
    ];
    for (const attempt of attempts) await expect(attempt()).rejects.toThrow('Synchronise both with NTP');
    await deleteExpired(parts, ['used_ids']);
    expect(await irreversibles()).toEqual(before);
  },
);

test("a row that has expired by the database's clock alone is kept", async () => {
  await site.sql("INSERT INTO used_ids VALUES ('by the database', now() - interval '1 hour')");
  await deleteExpired(offBy(-DAY), ['used_ids']);
  expect(await site.sql('SELECT 1 FROM used_ids')).toHaveLength(2);
});

test("an issuer's first statement is dated by the database", async () => {
  const { issuedAt } = await createKeys(offBy(SIX_YEARS)).statement({ issuer: 'https://new.example', metadata: {} });
  expect(Math.abs(issuedAt - Date.now())).toBeLessThan(DAY);
});

test('an instance signs with the right key again when its clock is put right', async () => {
  const ring = await openKeyRing(trail);
  const activeKid = () => ring.current().active('signing').kid;
  const right = activeKid();
  trail.advance(SIX_YEARS);
  expect(activeKid()).not.toBe(right);
  trail.advance(-SIX_YEARS);
  expect(activeKid()).toBe(right);
});

describe('in production, with a clock that the database shares', () => {
  let parts;
  const run = (job) =>
    scheduledJobs(parts, [])
      .find(({ name }) => name === job)
      .run();
  const lastRan = (ago) => site.sql('UPDATE time_mark SET at = now() - $1::interval', [ago]);

  beforeAll(() => {
    const production = { ...trail, config: { ...trail.config, mode: 'production' } };
    parts = { ...production, keys: createKeys(production), auditTrail: createAuditTrail(production) };
  });

  test('a pause of under a week needs no operator, and nor does any in test mode', async () => {
    await lastRan('6 days');
    await run('key-upkeep');
    expect(await site.sql("SELECT 1 FROM time_mark WHERE at > now() - interval '1 hour'")).toHaveLength(1);
    await lastRan('6 years');
    expect(await findLeap(trail.db, trail.config)).toBeUndefined();
  });

  test('a leap prunes and rotates nothing, however often it is tried, until it is accepted', async () => {
    const untouched = await irreversibles();
    trail.advance(SIX_YEARS);
    for (const ago of ['-8 days', '8 days', '6 years']) {
      await lastRan(ago);
      await parts.keys.ensure();
      for (const job of ['key-upkeep', 'audit-prune']) await expect(run(job)).rejects.toThrow('ftn-idp clock confirm');
      await expect(parts.keys.rotate('saml', { now: true })).rejects.toThrow('ftn-idp clock confirm');
    }
    expect(await irreversibles()).toEqual(untouched);

    await acceptLeap(trail.db, await findLeap(trail.db, parts.config));
    expect(await run('audit-prune')).toBeGreaterThan(0);
  });
});
