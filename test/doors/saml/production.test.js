import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { Secret } from 'otpauth';
import { fetchTrusting, makeCertificate } from '../../operations/support/tls.js';
import { LOA2, LOA3, LOATEST2 } from '../../support/broker.js';
import { scratchFolder } from '../../support/site.js';
import { HISTORIC_HETU, PASSWORD, totpCode } from '../../users/support.js';
import { requestedLevels } from './broker.js';
import { actor, startSamlSite } from './site.js';

let site, broker;
beforeAll(async () => {
  const { key, cert } = await makeCertificate();
  const file = join(scratchFolder(), 'tls.pem');
  writeFileSync(file, key + cert);
  const env = (port) => ({
    FTN_MODE: 'production',
    FTN_ISSUER: `https://127.0.0.1:${port}`,
    FTN_TLS_CERT_FILE: file,
    FTN_TLS_KEY_FILE: file,
  });
  site = await startSamlSite(env, { fetch: fetchTrusting(cert), level: LOA2 });
  broker = await site.addBroker();
});
afterAll(() => site.stop());

test('production identifies a person at loa2, over https with HSTS', async () => {
  const totpSecret = new Secret();
  const details = { HETU: HISTORIC_HETU, DateOfBirth: '1850-03-04', FamilyName: 'Testinen', FirstNames: 'Vanha' };
  const profile = {
    username: 'vanha',
    person: details,
    companies: [],
    assurance: 'substantial',
    lockedByOperator: false,
  };
  const factors = { password: { plain: PASSWORD }, secondFactor: { totpSecret: Buffer.from(totpSecret.bytes) } };
  await site.core.users.add({ ...profile, ...factors }, actor);

  const person = broker.person();
  const page = await broker.start({}, person);
  expect(page.url).toMatch(/^https:/);
  expect(page.headers.get('strict-transport-security')).toMatch(/^max-age=\d+/);
  const answer = await person.identify(page, { username: 'vanha', password: PASSWORD, code: totpCode(totpSecret) });
  expect(await broker.read(answer)).toMatchObject({ level: LOA2, attributes: details });
});

test('production offers neither a test level nor level high', async () => {
  const statusFor = async (level) => (await broker.identify({ context: requestedLevels([level]) })).status;
  expect(await statusFor(LOATEST2)).toBe('Requester/NoAuthnContext');
  expect(await statusFor(LOA3)).toBe('Responder/NoAuthnContext');
});

test('production refuses a consumer URL without TLS', async () => {
  await expect(site.addBroker({ broker: { consumerUrl: 'http://localhost/acs' } })).rejects.toThrow('is not https');
});

test('the endpoint speaks TLS 1.2 and 1.3, and nothing older', async () => {
  async function handshake(version) {
    const versions = { minVersion: version, maxVersion: version, ciphers: 'DEFAULT@SECLEVEL=0' };
    const socket = connect({ host: '127.0.0.1', port: site.port, rejectUnauthorized: false, ...versions });
    return once(socket, 'secureConnect')
      .then(
        () => socket.getProtocol(),
        (error) => error.code,
      )
      .finally(() => socket.destroy());
  }
  expect(await Promise.all(['TLSv1.1', 'TLSv1.2', 'TLSv1.3'].map(handshake))).toEqual([
    'ERR_SSL_TLSV1_ALERT_PROTOCOL_VERSION',
    'TLSv1.2',
    'TLSv1.3',
  ]);
});
