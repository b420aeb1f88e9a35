import { makeCertificate } from '../operations/support/tls.js';
import { createPreparedSite } from '../support/site.js';
import { JWKS, makeKey } from './keys.js';
import { publishBroker, sha256, startWeb } from './support.js';

let site, web;
beforeAll(async () => {
  const tls = await makeCertificate();
  web = await startWeb(tls);
  site = await createPreparedSite({
    FTN_MODE: 'production',
    FTN_ISSUER: 'https://bank.example',
    FTN_ALLOW_PRIVATE_FETCH: 'true',
  });
  site.env.NODE_EXTRA_CA_CERTS = site.file('ca.crt', tls.cert);
});
afterAll(() => web.close());

test("production follows a broker's documents over https, but only under a certificate that it trusts", async () => {
  const party = await publishBroker(web);
  const source = ['--entity-statement', party.url, '--fingerprint', sha256(party.statement)];
  await site.cli('brokers', 'add', '--id', party.id, '--name', 'Broker Oy', ...source);
  await party.publishKeys({ keys: [...JWKS.keys, makeKey({ kid: 'new', use: 'sig' }).jwk] });

  const untrusted = await site.run(['brokers', 'refresh', party.id], { env: { NODE_EXTRA_CA_CERTS: '' } });
  expect(untrusted).toMatchObject({ status: 1, stderr: expect.stringContaining('SELF_SIGNED_CERT') });
  expect(party.fetches()).toBe(1);

  const { outcome, keys } = await site.cli('brokers', 'refresh', party.id);
  expect([outcome, keys.at(-1).kid]).toEqual(['changed', 'new']);
});
