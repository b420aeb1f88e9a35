import { examine } from '../../dist/server/cli/doctor/command.js';
import { loadServerConfig } from '../../dist/server/cli/serve/preflight.js';
import { createProductionSite, makeCustomer } from '../operations/support/production.js';
import { freePort } from '../support/site.js';
import { adminClient, expectProblem } from './support.js';

let site, port;

beforeAll(async () => {
  port = await freePort();
  site = await createProductionSite({ FTN_ADMIN_PORT: String(port) });
});
afterAll(() => site.stop());

test("speaks TLS, keeps to production's identities, and masks them unless asked", async () => {
  await site.serve(site.tls);
  const { token } = await site.cli('admins', 'add', 'crm', '--role', 'provisioning');
  const crm = adminClient(`https://127.0.0.1:${port}`, token, site.fetch);
  const { person, password, secret } = makeCustomer(0);
  for (const refused of [{ HETU: '220750-999Y', DateOfBirth: null }, { level: 'high' }, { password, code: '1234' }]) {
    expectProblem(await crm('PUT', '/v1/users/mauno', { ...person, ...refused }), 400, 'admin-user-invalid');
  }
  const added = await crm('PUT', '/v1/users/mauno', { ...person, password, totp_secret: secret.base32 });
  expect(added.body).toMatchObject({ hetu: '010101+****', secondFactor: 'totp' });
  expect((await crm('GET', '/v1/users/mauno')).body).toEqual(added.body);
  expect((await crm('GET', '/v1/users/mauno?reveal=true')).body).toEqual({ ...added.body, hetu: person.HETU });
  expect(added.text).not.toContain(secret.base32);
  const records = await site.sql('SELECT type FROM audit_events WHERE user_id = $1 ORDER BY id', [added.body.id]);
  expect(records.map(({ type }) => type)).toEqual(['user.added', 'user.read', 'user.revealed']);
});

test('refuses plain HTTP beyond loopback, unless there is a proxy, and so does the doctor', async () => {
  const open = { ...site.env, FTN_ADMIN_HOST: '0.0.0.0' };
  await expect(loadServerConfig(open)).rejects.toThrow(/FTN_ADMIN_HOST is 0.0.0.0, where production does not serve/);
  const errors = (await examine(open, () => new Date())).filter(({ status }) => status === 'error');
  expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('FTN_ADMIN_HOST')]);
  for (const remedy of [site.tls, { FTN_TRUSTED_PROXIES: '192.0.2.1' }, { FTN_ADMIN_HOST: '' }]) {
    expect((await loadServerConfig({ ...open, ...remedy })).admin.port).toBe(port);
  }
  expect((await loadServerConfig({ ...open, FTN_ADMIN_PORT: '' })).admin).toBeUndefined();
});
