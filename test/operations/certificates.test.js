import { readFileSync } from 'node:fs';
import { examine } from '../../dist/server/cli/doctor/command.js';
import { eventually, freePort } from '../support/site.js';
import { scrapeMetrics } from './support/metrics.js';
import { createProductionSite } from './support/production.js';
import { fetchTrusting, makeCertificate } from './support/tls.js';

let site, server, managementPort, mtlsPort;
beforeAll(async () => {
  site = await createProductionSite();
  managementPort = await freePort();
  mtlsPort = await freePort();
  server = await site.serve({
    ...site.tls,
    FTN_MTLS_PORT: String(mtlsPort),
    FTN_MANAGEMENT_PORT: String(managementPort),
  });
});
afterAll(() => site.stop());

test('doctor warns of the example name, until the bank and both SAML certificates have another', async () => {
  const findings = async () =>
    (await examine({ ...site.env, ...site.tls }, () => new Date()))
      .filter(({ message }) => message.includes('Esimerkkipankki'))
      .map(({ check, status, message }) => `${check} ${status}: ${message}`);
  expect(await findings()).toEqual([
    expect.stringMatching(/^configuration warning: .*Set FTN_BANK_NAME/),
    expect.stringMatching(/^keys warning: .*twice: ftn-idp keys rotate --purpose saml/),
  ]);
  site.env.FTN_BANK_NAME = 'Pohjolan Pankki';
  await site.cli('keys', 'rotate', '--purpose', 'saml', '--now');
  expect(await findings()).toEqual([expect.stringMatching(/^keys warning: .*once/)]);
  await site.cli('keys', 'rotate', '--purpose', 'saml', '--now');
  expect(await findings()).toEqual([]);
});

test('production takes a renewed TLS certificate on SIGHUP, and keeps the old one while the files are unusable', async () => {
  const origins = [site.issuer, `https://127.0.0.1:${mtlsPort}`];
  const statusTrusting = (cert) =>
    Promise.all(origins.map(async (origin) => (await fetchTrusting(cert)(`${origin}/jwks`)).status));
  async function daysLeftByMetrics() {
    const metrics = await scrapeMetrics(managementPort);
    const expiries = [...metrics.matchAll(/expiry_timestamp_seconds\{use="m?tls"\} (\S+)/g)];
    return expiries.map(([, seconds]) => Math.round((seconds - Date.now() / 1000) / 86400));
  }
  async function hangUp(logged) {
    process.kill(server.pid, 'SIGHUP');
    await eventually(() => expect(server.output).toContain(logged));
  }
  const [old, renewed] = [readFileSync(site.tls.FTN_TLS_CERT_FILE), await makeCertificate(90)];

  site.file('tls.crt', renewed.cert);
  await hangUp('the TLS certificate in use stays');
  expect(await statusTrusting(old)).toEqual([200, 200]);
  expect(await daysLeftByMetrics()).toEqual([30, 30]);
  site.file('tls.key', renewed.key);
  await hangUp('read the TLS certificate again');
  expect(await statusTrusting(renewed.cert)).toEqual([200, 200]);
  expect(await daysLeftByMetrics()).toEqual([90, 90]);
});

test('after a long pause doctor finds an error, until an operator confirms the time', async () => {
  const clockErrors = async () =>
    (await examine(site.env, () => new Date())).filter(({ check, status }) => check === 'clock' && status === 'error');
  expect(await site.cli('clock', 'confirm')).toEqual({ confirmed: false });
  await site.sql("UPDATE time_mark SET at = now() - interval '30 days'");
  await expect(site.cli('clock', 'confirm')).rejects.toThrow(/a server last ran.*Nothing was changed/s);
  expect(await clockErrors()).toMatchObject([{ message: expect.stringContaining('run: ftn-idp clock confirm') }]);
  expect(await site.cli('clock', 'confirm', '--yes', '--reason', 'restored')).toMatchObject({ confirmed: true });
  expect(await clockErrors()).toEqual([]);
  expect(await site.cli('audit', 'search', '--type', 'clock')).toMatchObject([{ reason: 'restored' }]);
});
