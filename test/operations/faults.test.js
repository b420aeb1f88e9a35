import { addBroker, LOA2 } from '../support/broker.js';
import { describeWith } from '../support/programs.js';
import { eventually, freePort, query } from '../support/site.js';
import { startNginx } from './support/nginx.js';
import { startPostgres, startRelay } from './support/postgres.js';
import { addCustomers, createProductionSite } from './support/production.js';
import { startTraffic } from './support/traffic.js';

// The topology of docker-compose.yml as plain processes. The tests are one story, and run in order.
describeWith(['nginx'], 'two instances in production behind nginx, under continuous logins', () => {
  let postgres, relay, site, nginx, broker, customers, traffic;
  const instances = [];

  const start = async (instance) => (instance.server = await site.serve(instance.env));
  const ask = (instance, path) => fetch(`http://127.0.0.1:${instance.env.FTN_MANAGEMENT_PORT}${path}`);
  const statusesOf = (path) => Promise.all(instances.map(async (instance) => (await ask(instance, path)).status));
  const becomeUnready = () => eventually(async () => expect(await statusesOf('/readyz')).toEqual([503, 503]));
  const sql = (text) => query(postgres.urlAt(postgres.port), text);

  async function resumesUnaided() {
    await eventually(async () => expect(await statusesOf('/readyz')).toEqual([200, 200]));
    await traffic.flows();
    await traffic.redeemAgain();
  }

  beforeAll(async () => {
    postgres = await startPostgres();
    relay = await startRelay(postgres.port);
    site = await createProductionSite({
      DATABASE_URL: postgres.urlAt(relay.port),
      FTN_AUTO_MIGRATE: 'false',
      FTN_TRUSTED_PROXIES: '127.0.0.1',
      FTN_LOG_LEVEL: 'debug',
    });
    await site.cli('migrate');
    customers = await addCustomers(site, 1500);
    broker = await addBroker(site, [], { level: LOA2, fetch: site.fetch });
    while (instances.length < 2)
      instances.push({ env: { PORT: String(await freePort()), FTN_MANAGEMENT_PORT: String(await freePort()) } });
    await Promise.all(instances.map(start));
    nginx = await startNginx(
      site,
      instances.map(({ env }) => env.PORT),
    );
    traffic = startTraffic(broker, customers);
  });

  afterAll(async () => {
    relay?.thaw();
    await traffic?.stop();
    await Promise.all([nginx?.stop(), site?.stop()]);
    await relay?.stop();
    await postgres?.stop();
  });

  test('share the work, and a rolling restart fails no login', async () => {
    await traffic.flows();
    for (const instance of instances) {
      expect(await (await ask(instance, '/metrics')).text()).toMatch(
        /^ftn_http_request_duration_seconds_count.*"\/token"/m,
      );
    }
    for (const instance of instances) {
      expect(await instance.server.stop()).toBe(0);
      await start(instance);
    }
    await traffic.flows();
    expect(traffic.failures()).toEqual([]);
    expect(nginx.logs()).not.toMatch(/ (GET|POST) 5\d\d /);
  });

  test('go on when one is killed, and take it back', async () => {
    await instances[0].server.stop('SIGKILL');
    await traffic.flows();
    await start(instances[0]);
    await resumesUnaided();
  });

  test.each(['stop', 'crash'])('resume after Postgres is restarted from a %s', async (ending) => {
    await postgres[ending]();
    await becomeUnready();
    expect(await statusesOf('/livez')).toEqual([200, 200]);
    expect(await postgres.start()).toBe(postgres.port);
    await resumesUnaided();
  });

  test('answer 503 while the database is silent, and resume', async () => {
    relay.freeze();
    const [page, metrics] = await Promise.all([broker.open(), ask(instances[0], '/metrics'), becomeUnready()]);
    expect(page.status).toBe(503);
    expect(page.headers.get('retry-after')).toMatch(/^\d+$/);
    expect(await metrics.text()).toContain('ftn_database_up 0');
    expect((await site.fetch(`${site.issuer}/jwks`)).status).toBe(200);
    relay.thaw();
    await resumesUnaided();
  });

  describe('afterwards', () => {
    beforeAll(() => traffic.stop());

    test('no code has been honoured twice, even when tried once more', async () => {
      const withCode = traffic.logins.filter((login) => login.code);
      await traffic.redeemAgain();
      expect(withCode.length).toBeGreaterThan(30);
      expect(withCode.filter((login) => login.tokens.length > 1)).toEqual([]);
    });

    test('every token that was received has its one audit record', async () => {
      const rows = await sql(`
        SELECT body ->> 'serviceName' AS name, count(*)::int FROM audit_events
        WHERE type = 'identification.delivered' GROUP BY 1`);
      const received = traffic.logins.filter((login) => login.tokens.length > 0);
      expect(rows).toEqual(expect.arrayContaining(received.map((login) => ({ name: login.serviceName, count: 1 }))));
      expect(rows.filter((row) => row.count > 1)).toEqual([]);
    });

    test('the jobs have resumed, and have sealed an intact trail', async () => {
      await eventually(async () =>
        expect(await (await ask(instances[1], '/metrics')).text()).toContain('ftn_audit_unsealed_age_seconds 0\n'),
      );
      expect(await site.cli('audit', 'verify')).toMatchObject({ ok: true, unsealed: 0 });
    });

    test('no request has ended in an internal error', () => {
      expect(nginx.logs()).toMatch(/ POST 200 /);
      expect(nginx.logs()).not.toMatch(/ (GET|POST) 500 /);
    });

    test('no log, metric or audit record holds personal data or a secret', async () => {
      const [{ username, password, person }] = customers;
      const page = await broker.open({ login_hint: username });
      await broker.person().submit(page, { username: person.HETU, password });
      await expect(broker.authorize({}, { username, password: `${password}x` })).rejects.toThrow('not accepted');

      const places = {
        servers: site.servers.map((server) => server.output).join(),
        nginx: nginx.logs(),
        postgres: postgres.log(),
        metrics: await (await ask(instances[0], '/metrics')).text(),
        audit: JSON.stringify(await sql('SELECT body FROM audit_events')),
      };
      const secrets = [
        ...[site.env.FTN_MASTER_KEY, postgres.password, password, '$argon2', 'PRIVATE KEY', '"d":"', 'eyJhbGci'],
        ...['asiakas', person.FamilyName, 'Mauno'],
        ...traffic.logins.flatMap(({ customer, secrets }) => [
          ...[customer.person.HETU, customer.person.DateOfBirth, customer.secret.base32],
          ...secrets.filter(Boolean),
        ]),
      ];
      for (const [place, text] of Object.entries(places)) {
        expect(text.length).toBeGreaterThan(100);
        expect({ place, found: [...new Set(secrets)].filter((secret) => text.includes(secret)) }).toEqual({
          place,
          found: [],
        });
      }
    });
  });
});
