import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { up as addSuccesses } from '../../dist/migrations/008_job_successes.js';
import { deleteExpired } from '../../dist/server/jobs/expired.js';
import { migrateJobs } from '../../dist/server/jobs/migrate.js';
import { startJobs } from '../../dist/server/jobs/runner.js';
import { checkJobs } from '../../dist/server/cli/doctor/jobs.js';
import { DAY, HOUR, systemClock } from '../../dist/server/platform/clock.js';
import { skewMeter } from '../../dist/server/platform/clock-skew.js';
import { openTestPlatform } from '../support/platform.js';
import { createDatabase as createEmptyDatabase, createPreparedSite, eventually, query } from '../support/site.js';

const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** Has the one table of ours that jobs write to, and none of BullMQ's. */
async function createDatabase() {
  const url = await createEmptyDatabase();
  await addSuccesses({ raw: (text) => query(url, text) });
  return url;
}

async function start(url, jobs, autoMigrate = true, clock = systemClock) {
  const logged = [];
  const write = (...args) => logged.push([args.at(-1), args[0].err?.message].filter(Boolean).join(': '));
  const log = { info: write, warn: write, error: write };
  // Only BullMQ's own connections go through a relay.
  const direct = Object.assign(new URL(url), { port: new URL(process.env.TEST_POSTGRES_URL).port }).href;
  const pool = new pg.Pool({ connectionString: direct, max: 1 });
  const db = { url, query: async (statement) => (await pool.query(statement.text, statement.values)).rows };
  const parts = { config: { database: { autoMigrate } }, db, log, clock, clockSkew: skewMeter(db, clock) };
  const running = await startJobs(parts, jobs);
  cleanups.push(() => pool.end(), running.stop);
  return { ...running, logged };
}

function counter(name, everyMs) {
  const job = { name, everyMs, runs: 0, run: async () => (job.runs += 1) };
  return job;
}

async function runsAgain(job, times = 2) {
  const { runs } = job;
  await eventually(() => expect(job.runs).toBeGreaterThanOrEqual(runs + times));
}

/** Stands between the jobs and the test's Postgres, so that the database can go away or fall silent. */
async function relayTo(url) {
  const target = new URL(url);
  const sockets = [];
  const relay = { refused: 0, isDown: false };
  const server = createServer((near) => {
    if (relay.isDown) return void ((relay.refused += 1), near.destroy());
    const far = connect(target.port, target.hostname);
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  relay.url = url.replace(`:${target.port}/`, `:${server.address().port}/`);
  relay.drop = () => sockets.splice(0).forEach((socket) => socket.destroy());
  relay.silence = () => sockets.forEach((socket) => socket.unpipe());
  cleanups.push(() => (relay.drop(), server.close()));
  return relay;
}

test('instances that start together on an empty database run a job once, and keep no finished jobs', async () => {
  const url = await createDatabase();
  const [daily, ...ticks] = [counter('daily', DAY), ...[1, 2, 3].map(() => counter('tick', 50))];
  const instances = await Promise.all(ticks.map((tick) => start(url, [daily, tick])));
  const listeners = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND application_name ~ 'jobs'";
  await eventually(async () => expect(await query(url, listeners)).toHaveLength(6));
  await eventually(() => expect(ticks.reduce((sum, tick) => sum + tick.runs, 0)).toBeGreaterThan(10));
  await Promise.all(instances.map((instance) => instance.stop()));

  expect(daily.runs).toBe(1);
  expect(instances.flatMap((instance) => instance.logged)).toEqual([]);
  expect(await query(url, "SELECT 1 FROM bullmq.job WHERE state IN ('completed', 'failed')")).toEqual([]);
  await eventually(async () => expect(await query(url, listeners)).toEqual([]));
});

test('a restart does not repeat a job, and one that was missed during downtime runs once afterwards', async () => {
  const url = await createDatabase();
  const [daily, tick] = [counter('daily', DAY), counter('tick', 50)];
  async function runAWhile() {
    const instance = await start(url, [daily, tick]);
    await runsAgain(tick, 4);
    await instance.stop();
  }
  await runAWhile();
  await runAWhile();
  expect(daily.runs).toBe(1);

  await query(
    url,
    `UPDATE bullmq.scheduler SET next_run_ms = next_run_ms - ${3.5 * DAY} WHERE scheduler_id = 'daily';
     UPDATE bullmq.job SET process_at_ms = process_at_ms - ${3.5 * DAY},
       id = 'repeat:daily:' || (process_at_ms - ${3.5 * DAY}) WHERE scheduler_id = 'daily'`,
  );
  await runAWhile();
  expect(daily.runs).toBe(2);
});

test('a failing job is counted each time but logged once, and a slow job holds up no other', async () => {
  let failuresLeft = 3;
  const flaky = { name: 'flaky', everyMs: 50, run: async () => failuresLeft-- > 0 && Promise.reject(new Error('no')) };
  const slow = { name: 'slow', everyMs: 50, run: (stopping) => once(stopping, 'abort') };
  const instance = await start(await createDatabase(), [slow, flaky]);
  await eventually(() => expect(instance.logged).toEqual([expect.stringMatching(/failed.*: no/), 'a job works again']));
  expect(instance.failedCount()).toBe(3);
});

test('doctor names a job that has failed from its first run on', async () => {
  const url = await createDatabase();
  await start(url, [{ name: 'doomed', everyMs: DAY, run: () => Promise.reject(new Error('no')) }]);
  const db = { query: ({ text, values }) => query(url, text, values) };
  await eventually(async () => expect((await checkJobs(db))[0].message).toContain('doomed has never succeeded'));
});

test('jobs go on after the database was away, with one line of log each way', async () => {
  const relay = await relayTo(await createDatabase());
  const tick = counter('tick', 50);
  const instance = await start(relay.url, [tick]);
  await runsAgain(tick);
  relay.isDown = true;
  relay.drop();
  await eventually(() => expect(instance.logged).toHaveLength(1));
  const { refused } = relay;
  await eventually(() => expect(relay.refused).toBeGreaterThan(refused));
  relay.isDown = false;
  await runsAgain(tick, 3);
  expect(instance.logged).toEqual([expect.stringContaining('jobs are paused'), 'jobs are running again']);
});

test('stopping does not wait for a database that has fallen silent', async () => {
  const relay = await relayTo(await createDatabase());
  const hush = counter('hush', 50);
  hush.run = async () => ((hush.runs += 1), relay.silence());
  const instance = await start(relay.url, [hush]);
  await eventually(() => expect(hush.runs).toBeGreaterThan(0));
  // After 31 s the statement would give up by itself.
  const ending = await Promise.race([instance.stop().then(() => 'stopped'), sleep(25_000, 'waiting', { ref: false })]);
  expect([ending, instance.logged]).toEqual(['stopped', []]);
});

test('without automatic migration, jobs wait for the migrate command', async () => {
  const url = await createDatabase();
  const tick = counter('tick', 50);
  const instance = await start(url, [tick], false);
  await eventually(() => expect(instance.logged).toEqual([expect.stringContaining('Run: ftn-idp migrate')]));
  expect(tick.runs).toBe(0);
  expect([await migrateJobs(url), await migrateJobs(url)]).toEqual([true, false]);
  await runsAgain(tick);
});

test('an instance runs no job while its clock is wrong, and says so', async () => {
  let offset = 2 * HOUR;
  const tick = counter('tick', 50);
  const instance = await start(await createDatabase(), [tick], true, () => new Date(Date.now() + offset));
  await eventually(() => expect(instance.logged).toEqual([expect.stringMatching(/clocks agree.*differ by 7200 s/)]));
  expect(tick.runs).toBe(0);
  offset = 0;
  await runsAgain(tick);

  offset = -2 * HOUR;
  // Each turn fails, until the next inspection pauses the worker.
  const refuses = (turns) =>
    eventually(() => expect(instance.pausedBy() || instance.failedCount() >= turns).toBeTruthy());
  await refuses(1);
  const { runs } = tick;
  await refuses(4);
  expect(tick.runs).toBe(runs);
});

test('a schedule that is too far ahead is pulled back, at start and while running', async () => {
  const url = await createDatabase();
  const daily = counter('daily', DAY);
  const pushAhead = () =>
    query(
      url,
      `UPDATE bullmq.scheduler SET next_run_ms = next_run_ms + ${2 * HOUR};
       UPDATE bullmq.job SET process_at_ms = process_at_ms + ${2 * HOUR},
         id = 'repeat:daily:' || (process_at_ms + ${2 * HOUR}) WHERE state = 'delayed'`,
    );
  const waitsAfter = (runs) =>
    eventually(async () => {
      expect(daily.runs).toBe(runs);
      expect(await query(url, 'SELECT state FROM bullmq.job')).toEqual([{ state: 'delayed' }]);
    });
  const first = await start(url, [daily]);
  await waitsAfter(1);
  await first.stop();
  await pushAhead();
  const second = await start(url, [daily]);
  await waitsAfter(2);
  await pushAhead();
  await waitsAfter(3);
  expect(second.logged).toEqual(Array(2).fill(expect.stringContaining('pulled back')));
});

test('deployments in two schemas of a database each run their own jobs', async () => {
  const url = await createDatabase();
  const otherUrl = `${url}?options=${encodeURIComponent('-c search_path=other')}`;
  await addSuccesses({ raw: (text) => query(otherUrl, `CREATE SCHEMA other; ${text}`) });
  const [ours, theirs] = [counter('daily', DAY), counter('daily', DAY)];
  await Promise.all([start(url, [ours]), start(otherUrl, [theirs])]);
  await eventually(() => expect([ours.runs, theirs.runs]).toEqual([1, 1]));
  expect(await query(url, 'SELECT queue FROM bullmq.scheduler ORDER BY 1')).toEqual([
    { queue: 'ftn-idp jobs' },
    { queue: 'ftn-idp jobs other' },
  ]);
});

test('an account that may not make the job tables is told so', async () => {
  const url = await createDatabase();
  const role = `plain_${new URL(url).pathname.slice(1)}`;
  await query(url, `CREATE ROLE ${role}`);
  const instance = await start(`${url}?options=${encodeURIComponent(`-c role=${role}`)}`, [counter('tick', 50)]);
  await eventually(() => expect(instance.pausedBy()?.message).toMatch(/^No job can run \(permission denied/));
});

test('rows are deleted a minute after they expire, however many there are', async () => {
  const site = await createPreparedSite();
  const platform = await openTestPlatform(site);
  cleanups.push(platform.close);
  await site.sql(`
    INSERT INTO used_ids SELECT int4send(n), now() - interval '2 minutes' FROM generate_series(1, 2500) n;
    INSERT INTO used_ids VALUES ('just expired', now()), ('valid', now() + interval '1 hour')`);
  await deleteExpired(platform, ['used_ids']);
  const left = await site.sql("SELECT encode(digest, 'escape') AS id FROM used_ids ORDER BY 1");
  expect(left).toEqual([{ id: 'just expired' }, { id: 'valid' }]);
});
