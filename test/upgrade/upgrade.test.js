import { join } from 'node:path';
import pg from 'pg';
import { loadConfig } from '../../dist/server/platform/config.js';
import { hashPassword } from '../../dist/server/users/passwords.js';
import { makeCustomer } from '../operations/support/production.js';
import { SamlBroker } from '../doors/saml/broker.js';
import { addBroker, LOA2 } from '../support/broker.js';
import { openTestPlatform } from '../support/platform.js';
import { BIN, createSite, eventually, freePort } from '../support/site.js';
import { alternating, finish, LOGINS, startLogins } from './logins.js';
import { buildRelease, describeWithRelease, RELEASE } from './release.js';

const SLOW_MS = 240_000;
const PAGES = 3;
const EXCLUSIVE_LOCKS = `
  SELECT relation::regclass::text AS name, granted FROM pg_locks JOIN pg_database ON oid = database
  WHERE mode = 'AccessExclusiveLock' AND datname = current_database()`;

// The procedure of docs/operations.md. The tests are one story, and run in order.
describeWithRelease(`two instances of ${RELEASE}, upgraded one at a time under continuous logins`, () => {
  const [locked, ...customers] = Array.from({ length: 1000 }, (_, index) => makeCustomer(index));
  const [instances, brokers, leftUnderWay] = [[], {}, []];
  let site, ports, logins, before, released;
  let served = 0;

  const nextCustomer = () => customers[served++ % customers.length];
  const start = async (instance) => (instance.server = await site.serve(instance.env));
  const ask = ({ env }, path) => fetch(`http://127.0.0.1:${env.FTN_MANAGEMENT_PORT}${path}`);
  const published = async (path) => (await alternating(ports)(site.issuer + path)).text();

  async function importUsers() {
    const hash = await hashPassword(locked.password, loadConfig(site.env).passwords);
    const rows = [locked, ...customers].map(({ username, secret, person }) =>
      [username, `"${hash}"`, secret.base32, person.HETU, person.FamilyName, person.FirstNames].join(),
    );
    const file = site.file('users.csv', ['username,password,code,hetu,family_name,first_names', ...rows].join('\n'));
    await site.cli('users', 'import', file);
    await site.cli('users', 'lock', locked.username);
  }

  async function addBrokers() {
    const options = { level: LOA2, fetch: alternating(ports) };
    brokers.oidc = await addBroker(site, [], options);
    brokers.saml = await SamlBroker.create(site.issuer, options);
    const metadata = site.file('metadata.xml', brokers.saml.metadata());
    await site.cli('brokers', 'add', '--id', brokers.saml.id, '--name', 'Välittäjä Oy', '--saml-metadata', metadata);
  }

  async function state() {
    return {
      users: await site.cli('users', 'list', '--reveal'),
      brokers: await site.cli('brokers', 'list'),
      keys: await site.cli('keys', 'list', '--all'),
      statement: await published('/.well-known/openid-federation'),
      jwks: await published('/jwks'),
    };
  }

  const auditRecords = () =>
    site.sql('SELECT id, time::text, type, body::text, mac::text FROM audit_events ORDER BY id');
  const brokerColumns = async () => Object.keys((await site.sql('SELECT * FROM brokers'))[0]);
  const lastSeal = async () => (await site.sql('SELECT max(number)::int FROM audit_seals'))[0].max;

  async function staysInService() {
    const seal = await lastSeal();
    await logins.flow();
    for (const instance of instances) {
      await eventually(async () => expect((await ask(instance, '/readyz')).status).toBe(200));
    }
    await eventually(async () => expect(await lastSeal()).toBeGreaterThan(seal), 60_000);
  }

  async function upgrade(instance) {
    expect(await instance.server.stop()).toBe(0);
    await start(instance);
  }

  beforeAll(async () => {
    site = await createSite({
      FTN_MODE: 'production',
      FTN_ISSUER: 'https://bank.example',
      FTN_AUTO_MIGRATE: 'false',
      FTN_TRUSTED_PROXIES: '127.0.0.1',
    });
    released = buildRelease();
    site.bin = released;
    while (instances.length < 2)
      instances.push({ env: { PORT: String(await freePort()), FTN_MANAGEMENT_PORT: String(await freePort()) } });
    ports = instances.map(({ env }) => env.PORT);

    await site.cli('migrate');
    await importUsers();
    await addBrokers();
    for (const purpose of ['signing', 'federation']) await site.cli('keys', 'rotate', '--now', '--purpose', purpose);
    await Promise.all(instances.map(start));
    await brokers.saml.pinProvider();

    for (const protocol of Object.keys(LOGINS)) {
      for (let stopAt = 1; stopAt <= PAGES; stopAt++) {
        const login = LOGINS[protocol](brokers, nextCustomer(), alternating(ports));
        for (let step = 0; step < stopAt; step++) await login.next();
        leftUnderWay.push(login);
      }
    }
    before = {
      state: await state(),
      head: (await site.cli('audit', 'verify')).head,
      records: await auditRecords(),
      brokerColumns: await brokerColumns(),
    };
    logins = startLogins(brokers, ports, nextCustomer);
    await logins.flow();
  }, SLOW_MS);

  afterAll(async () => {
    await logins?.stop();
    await site?.stop();
  });

  test(
    'a migration gives way to a backup, so that logins do not queue behind it',
    async () => {
      site.bin = BIN;
      const backup = new pg.Client(site.env.DATABASE_URL);
      await backup.connect();
      await backup.query('BEGIN; LOCK users, logins IN ACCESS SHARE MODE');
      const refused = await site.run(['migrate', '--json']).finally(() => backup.end());
      expect(refused).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining('such as a backup') });
    },
    SLOW_MS,
  );

  test(
    'a migration takes logins before users, as an approval does, so that the two cannot deadlock',
    async () => {
      const approval = new pg.Client(site.env.DATABASE_URL);
      await approval.connect();
      await approval.query('BEGIN; LOCK logins IN ROW EXCLUSIVE MODE');
      const migrating = site.run(['migrate']);
      const locks = await eventually(async () => {
        const found = await site.sql(EXCLUSIVE_LOCKS);
        expect(found).toContainEqual({ name: 'logins', granted: false });
        return found;
      }).finally(() => approval.end());
      expect(locks).not.toContainEqual({ name: 'users', granted: true });
      expect(await migrating).toMatchObject({ status: 0 });
    },
    SLOW_MS,
  );

  test(
    'the release serves, stays ready and runs its jobs through the migration',
    async () => {
      // The release prepares `SELECT * FROM brokers`, which another column makes fail on each open connection.
      expect(await brokerColumns()).toEqual(before.brokerColumns);
      await staysInService();

      site.bin = released;
      const { stderr } = await site.run(['migrate', '--dry-run']);
      site.bin = BIN;
      expect(stderr).toContain('newer than this release knows');
    },
    SLOW_MS,
  );

  test(
    'the two releases finish the logins of each other',
    async () => {
      await upgrade(instances[0]);
      await staysInService();
    },
    SLOW_MS,
  );

  test(
    'no login fails when the second instance follows',
    async () => {
      await upgrade(instances[1]);
      await staysInService();
      await logins.stop();
    },
    SLOW_MS,
  );

  test('logins that waited at any page through the whole upgrade finish', async () => {
    for (const login of leftUnderWay) await finish(login);
  });

  test('users, brokers, keys and the bytes of the entity statement are as they were', async () => {
    expect(before.state.users).toHaveLength(customers.length + 1);
    expect(before.state.keys.filter(({ state }) => state === 'retired')).not.toEqual([]);
    expect(await state()).toMatchObject(before.state);
    await expect(brokers.oidc.authorize({}, locked)).rejects.toThrow('not accepted');
  });

  test('the audit trail is whole, and has every identification', async () => {
    const records = await auditRecords();
    expect(records.slice(0, before.records.length)).toEqual(before.records);
    const delivered = records.filter(({ type }) => type === 'identification.delivered');
    expect(delivered).toHaveLength(logins.count() + leftUnderWay.length);
    expect(await site.cli('audit', 'verify', '--head', before.head)).toMatchObject({ ok: true });
  });

  test("the release's own verification accepts the partitioned trail", async () => {
    const { verifyTrail } = await import(join(released, '../../dist/server/audit/verify.js'));
    const platform = await openTestPlatform(site);
    expect(await verifyTrail(platform).finally(() => platform.close())).toMatchObject({ ok: true });
    const [{ count }] = await site.sql('SELECT count(*)::int FROM audit_events_early');
    expect(count).toBeGreaterThanOrEqual(before.records.length);
    expect(count).toBeLessThan((await auditRecords()).length);
  });

  test('no instance has logged an error', () => {
    expect(site.servers.flatMap(({ output }) => output.match(/.*"level":("error"|50).*/g) ?? [])).toEqual([]);
  });
});
