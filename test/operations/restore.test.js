import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { postgresAccount } from '../../dist/server/platform/embedded/programs.js';
import { addBroker, HETU, LOA2 } from '../support/broker.js';
import { describeWith } from '../support/programs.js';
import { eventually, freePort, query, scratchFolder } from '../support/site.js';
import { addCustomers, createProductionSite } from './support/production.js';

// The embedded Postgres has no pg_dump, and an older one refuses its server, so this uses Debian's Postgres.
const ROOT = '/usr/lib/postgresql';
const [version = '15'] = existsSync(ROOT) ? readdirSync(ROOT).sort((a, b) => b - a) : [];
const program = (name) => join(ROOT, version, 'bin', name);

async function startSystemPostgres() {
  const account = postgresAccount();
  // Not the run's own folder, which the borrowed account may not enter.
  const data = mkdtempSync('/tmp/ftn-idp-restore-');
  if (account) chownSync(data, account.uid, account.gid);
  const options = { ...account, cwd: data, env: { LC_ALL: 'C' }, stdio: 'ignore' };
  execFileSync(program('initdb'), ['-D', data, '-U', 'ftn', '--auth=trust', '--encoding=UTF8', '--no-sync'], options);
  const port = await freePort();
  const child = spawn(program('postgres'), ['-D', data, '-F', '-h', '127.0.0.1', '-p', port, '-k', ''], options);
  const closed = once(child, 'close');
  const urlOf = (name) => `postgres://ftn@127.0.0.1:${port}/${name}`;
  return {
    async createDatabase(name) {
      await eventually(() => query(urlOf('postgres'), `CREATE DATABASE ${name}`));
      return urlOf(name);
    },
    async stop() {
      child.kill('SIGQUIT');
      await closed;
      rmSync(data, { recursive: true });
    },
  };
}

describeWith(['initdb', 'pg_dump', 'pg_restore'].map(program), 'a pg_dump, restored with the master key', () => {
  let postgres, site;

  beforeAll(async () => {
    postgres = await startSystemPostgres();
    site = await createProductionSite({ DATABASE_URL: await postgres.createDatabase('original') });
  });
  afterAll(async () => {
    await site?.stop();
    await postgres?.stop();
  });

  async function state() {
    const published = (path) => site.fetch(site.issuer + path).then((response) => response.text());
    return {
      statement: await published('/.well-known/openid-federation'),
      jwks: await published('/jwks'),
      keys: await site.cli('keys', 'list'),
      users: await site.cli('users', 'list'),
      report: await site.bill(),
    };
  }

  test('gives the same keys, entity statement, users and audit trail, and logins go on', async () => {
    const original = await site.serve(site.tls);
    const [first, second] = await addCustomers(site, 2);
    const broker = await addBroker(site, [], { level: LOA2, fetch: site.fetch });
    const { code } = await broker.authorize({}, first);
    expect((await broker.redeem(code)).status).toBe(200);
    const before = await state();
    const { head } = await site.cli('audit', 'verify');
    const dump = execFileSync(program('pg_dump'), ['--format=custom', site.env.DATABASE_URL]);
    await original.stop();

    Object.assign(site.env, { DATABASE_URL: await postgres.createDatabase('restored'), FTN_HOME: scratchFolder() });
    const restore = ['--no-owner', '--single-transaction', '--dbname', site.env.DATABASE_URL];
    execFileSync(program('pg_restore'), restore, { input: dump });
    await expect(site.serve({ ...site.tls, FTN_MASTER_KEY: 'x'.repeat(32) })).rejects.toThrow(
      'not the one that sealed',
    );
    await site.serve(site.tls);

    expect(before.users).toHaveLength(2);
    expect(await state()).toEqual(before);
    expect((await broker.redeem(code)).body.error).toBe('invalid_grant');
    expect((await broker.identify({}, second)).claims[HETU]).toBe(second.person.HETU);
    expect((await site.cli('audit', 'verify', '--head', head)).ok).toBe(true);
  });
});
