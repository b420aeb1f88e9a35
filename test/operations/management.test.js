import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { addBroker } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { describeWith } from '../support/programs.js';
import { eventually, freePort, runProgram, startSite } from '../support/site.js';
import { scrapeMetrics } from './support/metrics.js';

let site;
let broker;

const ask = (path, init) => fetch(`http://127.0.0.1:${site.env.FTN_MANAGEMENT_PORT}${path}`, init);
const scrape = () => scrapeMetrics(site.env.FTN_MANAGEMENT_PORT);

/** Each series with its labels, to its value. */
async function metrics() {
  const samples = [...(await scrape()).matchAll(/^(ftn_.*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, series, value]) => [series, Number(value)]));
}

beforeAll(async () => {
  site = await startSite({ FTN_MANAGEMENT_PORT: String(await freePort()), FTN_TRUSTED_PROXIES: '127.0.0.1' });
  broker = await addBroker(site);
  await broker.identify({ ftn_spname: 'Kauppa', ftn_sptype: 'private' });
  const person = broker.person();
  await person.submit(await person.open((await broker.request()).url), { action: 'cancel' });
  await expect(broker.authorize({}, { ...TERO, password: 'wrong' })).rejects.toThrow('not accepted');
});
afterAll(() => site.stop());

test('the management port serves its three paths, and the public port none of them', async () => {
  for (const path of ['/livez', '/readyz', '/metrics']) {
    await eventually(async () => expect((await ask(path)).status).toBe(200));
    expect((await fetch(site.issuer + path)).status).toBe(404);
  }
  expect((await ask('/jwks')).status).toBe(404);
  expect((await ask('/metrics', { method: 'POST' })).status).toBe(405);
});

test('a management port that is taken stops the start, with the remedy', async () => {
  await expect(site.serve({ PORT: String(await freePort()) })).rejects.toThrow('Change FTN_MANAGEMENT_PORT');
});

test('metrics count identifications and requests, and give the ages of keys', async () => {
  const found = await metrics();
  expect(found).toMatchObject({
    'ftn_identifications_total{outcome="started",protocol="oidc"}': 3,
    'ftn_identifications_total{outcome="cancelled",protocol="oidc"}': 1,
    'ftn_identifications_total{outcome="approved",protocol="oidc"}': 1,
    'ftn_identifications_total{outcome="delivered",protocol="oidc"}': 1,
    'ftn_identifications_total{outcome="delivered",protocol="saml"}': 0,
    'ftn_http_request_duration_seconds_count{route="/token",status="200"}': 1,
    'ftn_password_hashes{state="waiting"}': 0,
    ftn_database_up: 1,
    ftn_job_failures_total: 0,
  });
  expect(found['ftn_key_age_seconds{purpose="signing",type="RSA"}']).toBeGreaterThan(0);
  expect(found[`ftn_broker_keys_age_seconds{broker="${broker.id}",source="pinned"}`]).toBeGreaterThan(0);
});

test('strange paths add no series', async () => {
  await Promise.all(['/strange', '/login/strange'].map((path) => fetch(site.issuer + path)));
  expect(await scrape()).not.toContain('strange');
});

test('the audit trail tells the same story, and bills the delivery', async () => {
  const records = await site.cli('audit', 'search', '--broker', broker.id, '--type', 'identification');
  expect(records.map((record) => record.type.split('.')[1]).join(' ')).toBe(
    'started approved delivered started cancelled started failed',
  );
  expect(records[2]).toMatchObject({
    ...{ traceId: records[0].traceId, actor: 'broker', serviceName: 'Kauppa', serviceType: 'private' },
    ...{ level: broker.level, purpose: 'identification', attributes: expect.arrayContaining(['HETU', 'FamilyName']) },
  });
  expect(await site.cli('audit', 'search', '--hetu', '010170-999R')).toEqual(
    expect.arrayContaining(records.slice(0, 3)),
  );
  expect(await site.bill()).toMatchObject([{ broker: broker.id, identifications: 1 }]);
});

test('each record of an identification has the address that its step came from', async () => {
  const person = broker.person({ headers: { 'x-forwarded-for': '203.0.113.9, 2001:db8::7' } });
  const first = await person.open((await broker.request()).url);
  person.options.headers = { 'x-forwarded-for': '198.51.100.4' };
  await person.submit(first, { ...TERO, password: 'wrong' });
  await broker.redeem((await person.identify(first.url, TERO)).params.code);
  await person.open((await broker.request({ acr_values: 'unknown' })).url);
  const rows = await site.sql(
    "SELECT type, body ->> 'address' AS address FROM audit_events WHERE type ~ '^ident' ORDER BY id",
  );
  expect(rows[0].address).toBe('127.0.0.1');
  expect(rows.slice(-5).map(({ type, address }) => `${type.split('.')[1]} ${address}`)).toEqual([
    'started 2001:db8::7',
    ...['failed', 'approved', 'delivered', 'failed'].map((outcome) => `${outcome} 198.51.100.4`),
  ]);
  expect(site.server.output).not.toContain('198.51.100.4');
});

test("metrics give each job's last success, the clock's skew and the certificate's expiry", async () => {
  const now = Date.now() / 1000;
  await eventually(async () => {
    const found = await metrics();
    for (const job of ['key-upkeep', 'broker-refresh', 'delete-expired', 'audit-seal', 'audit-prune'])
      expect(found[`ftn_job_last_success_timestamp_seconds{job_name="${job}"}`]).toBeGreaterThan(now - 3600);
    expect(found).toMatchObject({ ftn_jobs_paused: 0, 'ftn_job_interval_seconds{job_name="audit-prune"}': 3600 });
    expect(found.ftn_clock_skew_seconds).toBeCloseTo(0, 1);
    expect(found['ftn_certificate_expiry_timestamp_seconds{use="saml"}']).toBeGreaterThan(now + 9 * 365 * 86400);
  });
});

test('a missing job table makes the server unready until it is back', async () => {
  await site.sql('ALTER TABLE bullmq.scheduler RENAME TO gone');
  await eventually(async () =>
    expect(await (await ask('/readyz')).text()).toMatch(/^not ready: .*job tables scheduler/),
  );
  expect((await metrics()).ftn_jobs_paused).toBe(1);
  await site.sql('ALTER TABLE bullmq.gone RENAME TO scheduler');
  await eventually(async () => expect((await ask('/readyz')).status).toBe(200));
});

test('no token leaves when its record cannot be written', async () => {
  const { code } = await broker.authorize();
  await site.sql(`ALTER TABLE audit_events ADD CONSTRAINT broken CHECK (type <> 'identification.delivered') NOT VALID`);
  const { status, body } = await broker.redeem(code);
  await site.sql('ALTER TABLE audit_events DROP CONSTRAINT broken');
  expect([status, body.id_token, body.access_token]).toEqual([500, undefined, undefined]);
});

test('every metric in the example alerts exists', async () => {
  const rules = readFileSync(new URL('../../deploy/alerts.yml', import.meta.url), 'utf8');
  const used = rules.match(/ftn_\w+/g).map((name) => name.replace(/_(count|bucket)$/, ''));
  expect((await scrape()).match(/(?<=^# TYPE )\w+/gm)).toEqual(expect.arrayContaining(used));
});

describeWith(['promtool'], 'promtool', () => {
  test('finds no fault in our metrics', async () => {
    const input = `${(await scrape()).match(/^(# \w+ )?ftn_.*$/gm).join('\n')}\n`;
    expect(await runProgram('promtool', ['check', 'metrics'], { input })).toEqual({
      status: 0,
      stdout: '',
      stderr: '',
    });
  });
});

test('a job that fails is counted', async () => {
  // Under the chain's lock, or a sealing that is under way would mend it.
  await site.sql(`SELECT pg_advisory_xact_lock(hashtext('audit-chain'));
    INSERT INTO audit_chain (ends, mac) VALUES ('{}', '') ON CONFLICT (only_row) DO UPDATE SET mac = ''`);
  await eventually(async () => expect((await metrics()).ftn_job_failures_total).toBeGreaterThan(0));
});

test('a draining server is alive but not ready', async () => {
  const unfinished = connect(site.port, '127.0.0.1');
  const headers = 'Content-Type: application/x-www-form-urlencoded\r\nContent-Length: 3\r\nExpect: 100-continue';
  unfinished.write(`POST /token HTTP/1.1\r\nHost: 127.0.0.1\r\n${headers}\r\n\r\n`);
  await once(unfinished, 'data');

  const stopped = site.server.stop();
  await eventually(async () => expect((await ask('/readyz')).status).toBe(503));
  expect((await ask('/livez')).status).toBe(200);
  unfinished.write('a=b');
  expect(await stopped).toBe(0);
  unfinished.destroy();
});
