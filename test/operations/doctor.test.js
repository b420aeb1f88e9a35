import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { examine } from '../../dist/server/cli/doctor/command.js';
import { DAY, MINUTE } from '../../dist/server/platform/clock.js';
import { addBroker } from '../support/broker.js';
import { createDatabase, createPreparedSite, createSite, freePort, query } from '../support/site.js';
import { makeCertificate } from './support/tls.js';

const TABLES = `SELECT tablename FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema')`;
const PRODUCTION = { FTN_MODE: 'production', FTN_ISSUER: 'https://idp.example', HOST: '0.0.0.0' };

let site;
let broker;

beforeAll(async () => {
  site = await createPreparedSite();
  broker = await addBroker(site);
});

/** The findings that are not well, a line each. */
async function problems(env = {}, aheadMs = 0) {
  const results = await examine({ ...site.env, ...env }, () => new Date(Date.now() + aheadMs));
  return results
    .filter(({ status }) => status === 'warning' || status === 'error')
    .map(({ check, status, message }) => `${check} ${status}: ${message}`);
}

const lines = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

describe('doctor', () => {
  test('passes a healthy installation', async () => {
    const { ok, checks } = await site.cli('doctor');
    expect(ok).toBe(true);
    expect(checks.map(({ check, status }) => `${check} ${status}`)).toEqual(
      ['configuration', 'database', 'clock', 'schema', 'master key', 'keys', 'brokers', 'audit'].map(
        (each) => `${each} ok`,
      ),
    );
  });

  test('reports a logo that is too large for a server', async () => {
    const FTN_BANK_LOGO = site.file('logo.svg', 'x'.repeat(256 * 1024 + 1));
    expect(await problems({ FTN_BANK_LOGO })).toEqual(lines(/^configuration error: .*limit of 256 KiB/));
  });

  test('reports a job that has not succeeded for long', async () => {
    await site.sql(`INSERT INTO job_successes VALUES
      ('audit-seal', 5000, now() - interval '1 hour'), ('audit-prune', 3600000, now() - interval '1 hour')`);
    const found = await problems();
    await site.sql('DELETE FROM job_successes');
    expect(found).toEqual(lines(/^jobs warning: The job audit-seal last succeeded/));
  });

  test('reports job tables that its account may not write to', async () => {
    const role = `reader_${site.port}`;
    await site.sql(`CREATE ROLE ${role} IN ROLE pg_read_all_data;
      GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role}; GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO ${role}`);
    const DATABASE_URL = `${site.env.DATABASE_URL}?options=${encodeURIComponent(`-c role=${role}`)}`;
    expect(await problems({ DATABASE_URL })).toEqual(lines(/^schema error: No job can run.*lacks rights/));
  });

  test('names every fault of the configuration, and fails', async () => {
    const env = { FTN_MODE: 'production', DATABASE_URL: '', FTN_MASTER_KEY: '' };
    const { status, stdout, stderr } = await site.run(['doctor'], { env });
    expect(stdout).toMatch(
      /error +FTN_ISSUER.*\n.*error +DATABASE_URL.*\n.*error +FTN_MASTER_KEY.*\ndatabase +skipped/,
    );
    expect([status, stderr]).toEqual([1, expect.stringContaining('Found 3 errors')]);
  });

  test('reports a database that is down together with an unreadable master key, and shows no password', async () => {
    const DATABASE_URL = `postgres://ftn:hunter2@127.0.0.1:${await freePort()}/ftn`;
    const found = await problems({ DATABASE_URL, FTN_MASTER_KEY: '', FTN_MASTER_KEY_FILE: `${site.home}/none` });
    expect(found).toEqual(lines(/^database error: .*Check that Postgres runs/, /^master key error: .*no such file/));
    expect(found.join()).not.toContain('hunter2');
  });

  test('reports a wrong or missing master key, and makes none', async () => {
    expect(await problems({ FTN_MASTER_KEY: 'x'.repeat(32) })).toEqual(lines(/^master key error: .*not the one/));
    expect(await problems({ FTN_MASTER_KEY: '' })).toEqual(lines(/^master key error: .*missing/));
    expect(readdirSync(site.home)).not.toContain('keys');
  });

  test('reports production without TLS on a test database', async () => {
    expect(await problems(PRODUCTION)).toEqual(
      expect.arrayContaining(
        lines(/^configuration error: Nothing provides TLS/, /^schema error: This is a test database/),
      ),
    );
  });

  test('reports a TLS certificate that is expiring, has expired or has another key', async () => {
    const withTls = ({ cert, key }) =>
      problems({
        FTN_ISSUER: 'https://localhost',
        FTN_TLS_CERT_FILE: site.file('tls.crt', cert),
        FTN_TLS_KEY_FILE: site.file('tls.key', key),
      });
    const [good, expiring, expired] = await Promise.all([30, 3, -1].map(makeCertificate));
    expect(await withTls(good)).toEqual([]);
    expect(await withTls(expiring)).toEqual(lines(/^tls warning: .*Renew/));
    expect(await withTls(expired)).toEqual(lines(/^tls error: .*Renew/));
    expect(await withTls({ ...good, key: expired.key })).toEqual(lines(/^tls error: .*belongs to it/));
  });

  test('reports a wrong clock', async () => {
    expect(await problems({}, -MINUTE)).toEqual(lines(/^clock error: .*differ by \d\d s.*NTP/));
  });

  test('leaves an empty database and an empty home as they are', async () => {
    const DATABASE_URL = await createDatabase();
    expect(await problems({ DATABASE_URL })).toEqual(lines(/^schema warning: .*ftn-idp migrate/));
    expect(await query(DATABASE_URL, TABLES)).toEqual([]);
    expect(await problems({ DATABASE_URL: '' })).toEqual(lines(/^database warning: There is no embedded database/));
    expect(readdirSync(site.home)).not.toContain('.data');
  });

  test('reports an unfinished change of the master key, which the audit trail outlives', async () => {
    const [old] = await site.sql(`SELECT sealed FROM secrets WHERE name = 'audit-record'`);
    site.env.FTN_NEXT_MASTER_KEY = 'n'.repeat(32);
    await site.cli('keys', 'change-master-key', '--yes');
    Object.assign(site.env, { FTN_MASTER_KEY: site.env.FTN_NEXT_MASTER_KEY, FTN_NEXT_MASTER_KEY: '' });
    expect(await problems()).toEqual([]);
    expect((await site.cli('audit', 'verify')).ok).toBe(true);

    await site.sql(`UPDATE secrets SET sealed = $1 WHERE name = 'audit-record'`, [old.sealed]);
    expect(await problems()).toEqual(lines(/^master key warning: .*change-master-key/));
  });

  test('reports a broker whose trust has ended, an overdue rotation and a changed audit chain', async () => {
    const keyServer = createServer((_, response) => response.end(JSON.stringify(broker.jwks)));
    await once(keyServer.listen(0, '127.0.0.1'), 'listening');
    const source = ['--jwks-uri', `http://127.0.0.1:${keyServer.address().port}/`, '--allow-deprecated-jwks-uri'];
    await site.cli('brokers', 'update', broker.id, ...source).finally(() => keyServer.close());
    await site.run(['brokers', 'refresh', broker.id]);
    await site.sql(`INSERT INTO audit_chain (ends, mac) VALUES ('', '') ON CONFLICT (only_row) DO UPDATE SET mac = ''`);
    expect(await problems({}, 100 * DAY)).toEqual(
      expect.arrayContaining(
        lines(
          /^keys warning: .*overdue/,
          `^brokers error: ${broker.id}: The broker is refused`,
          /^brokers error: .*Refreshes have failed/,
          /^audit error: .*audit verify/,
        ),
      ),
    );
  });
});

describe('migrate', () => {
  test('is needed once when automatic migration is off, and a newer schema is refused', async () => {
    const fresh = await createSite({ FTN_AUTO_MIGRATE: 'false' });
    await expect(fresh.serve()).rejects.toThrow('ftn-idp migrate');
    const { pending } = await fresh.cli('migrate', '--dry-run');
    expect(pending).toEqual(expect.arrayContaining(['002_audit', 'job tables']));
    expect(await fresh.sql(TABLES)).toEqual([]);

    const racing = await Promise.all([fresh.cli('migrate'), fresh.cli('migrate', '--yes')]);
    expect(new Set(racing.flatMap((result) => result.applied))).toEqual(new Set(pending));
    expect((await fresh.run(['migrate'])).stdout).toContain('up to date');

    await fresh.sql(`INSERT INTO knex_migrations (name) VALUES ('999_future.js')`);
    await expect(fresh.serve()).rejects.toThrow('newer than this release');
    expect(await problems(fresh.env)).toEqual(lines(/^schema error: .*Upgrade ftn-idp/));
  });
});
