import { readFileSync } from 'node:fs';
import { examine } from '../../dist/server/cli/doctor/command.js';
import { eventually } from '../support/site.js';
import { createProductionSite } from './support/production.js';
import { fetchTrusting, makeCertificate } from './support/tls.js';

let site, server;
beforeAll(async () => {
  site = await createProductionSite();
  server = await site.serve(site.tls);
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
  const statusTrusting = async (cert) => (await fetchTrusting(cert)(`${site.issuer}/jwks`)).status;
  async function hangUp(logged) {
    process.kill(server.pid, 'SIGHUP');
    await eventually(() => expect(server.output).toContain(logged));
  }
  const [old, renewed] = [readFileSync(site.tls.FTN_TLS_CERT_FILE), await makeCertificate()];

  site.file('tls.crt', renewed.cert);
  await hangUp('the TLS certificate in use stays');
  expect(await statusTrusting(old)).toBe(200);
  site.file('tls.key', renewed.key);
  await hangUp('read the TLS certificate again');
  expect(await statusTrusting(renewed.cert)).toBe(200);
});
