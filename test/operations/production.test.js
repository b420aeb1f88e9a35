import { once } from 'node:events';
import { connect } from 'node:tls';
import { readFileSync } from 'node:fs';
import { addBroker, HETU, LOA2, LOA3, LOATEST2 } from '../support/broker.js';
import { TERO } from '../support/person.js';
import { createDatabase, createSite } from '../support/site.js';
import { addCustomers, createProductionSite } from './support/production.js';

describe('production refuses to start', () => {
  test('without its settings, and names them all', async () => {
    const site = await createSite({ FTN_MODE: 'production', DATABASE_URL: '', FTN_MASTER_KEY: '' });
    await expect(site.serve()).rejects.toThrow(/FTN_ISSUER.*\n.*DATABASE_URL.*\n.*FTN_MASTER_KEY/);
  });

  test('on a test database', async () => {
    const site = await createProductionSite({ DATABASE_URL: await createDatabase() });
    expect(await site.spawn(['migrate'], { env: { FTN_MODE: 'test' } })).toMatchObject({ status: 0 });
    await expect(site.serve(site.tls)).rejects.toThrow('This is a test database');
  });
});

describe('production over TLS, under an issuer with a path', () => {
  let site, broker, customers;

  beforeAll(async () => {
    site = await createProductionSite({}, '/tunnistus');
    await site.serve(site.tls);
    customers = await addCustomers(site, 3);
    broker = await addBroker(site, [], { level: LOA2, fetch: site.fetch });
  });
  afterAll(() => site.stop());

  test('gives loa2 for a password and a one-time code, which works once', async () => {
    const customer = { ...customers[0] };
    const { claims } = await broker.identify({}, customer);
    expect(claims).toMatchObject({ iss: site.issuer, acr: LOA2, [HETU]: customer.person.HETU });
    expect((await broker.person().authenticate((await broker.request()).url, customer)).step).toBe('code');
  });

  test('doctor warns of a broker that need not name the service', async () => {
    const { checks } = await site.cli('doctor');
    expect(checks.filter(({ message }) => message.includes(`${broker.id} --require-spname`))).toMatchObject([
      { status: 'warning' },
    ]);
  });

  test('sends HSTS and secure cookies', async () => {
    const { headers } = await site.fetch((await broker.request()).url);
    expect(headers.get('strict-transport-security')).toMatch(/max-age=\d{8}/);
    expect(headers.getSetCookie()).toEqual([expect.stringMatching(/; secure/i)]);
  });

  test('speaks TLS 1.2, and nothing older', async () => {
    async function handshake(version) {
      const options = { minVersion: version, maxVersion: version, ciphers: 'DEFAULT@SECLEVEL=0' };
      const socket = connect(site.port, '127.0.0.1', { ...options, ca: readFileSync(site.tls.FTN_TLS_CERT_FILE) });
      await once(socket, 'secureConnect').finally(() => socket.end());
      return socket.getProtocol();
    }
    expect(await handshake('TLSv1.2')).toBe('TLSv1.2');
    await expect(handshake('TLSv1.1')).rejects.toThrow('alert protocol version');
  });

  test('has no seeded user, demo broker or fixed code', async () => {
    expect(await site.sql('SELECT username FROM users')).toHaveLength(customers.length);
    expect(await site.sql('SELECT id FROM brokers')).toEqual([{ id: broker.id }]);
    await expect(broker.authorize({}, TERO)).rejects.toThrow('not accepted');
    await site.sql(`UPDATE users SET totp_secret = NULL, fixed_code = '1234' WHERE username = $1`, [
      customers[1].username,
    ]);
    const page = await broker.person().authenticate((await broker.request()).url, { ...customers[1], code: '1234' });
    expect(page.step).toBe('code');
  });

  test('has no demo, picker or scenarios', async () => {
    expect((await site.fetch(`${site.issuer}/demo`)).status).toBe(404);
    const person = broker.person();
    const { url, claims } = await broker.request();
    const first = await person.open(url);
    expect(first.html + (await person.open(`${site.issuer}/`)).html).not.toContain(TERO.username);

    const approval = await person.authenticate(first, customers[2]);
    expect(approval.html).not.toContain('scenario');
    const { answer } = await person.submit(approval, { scenario: 'wrong-nonce' });
    const { body } = await broker.redeem(answer.params.code);
    expect((await broker.openToken(body.id_token)).claims.nonce).toBe(claims.nonce);
  });

  test('offers loa2 alone', async () => {
    const discovery = await (await site.fetch(`${site.issuer}/.well-known/openid-configuration`)).json();
    expect(discovery.acr_values_supported).toEqual([LOA2]);
    for (const level of [LOATEST2, LOA3])
      expect((await broker.open({ acr_values: level })).answer.params).toHaveProperty('error');
  });
});
