import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { importJWK } from 'jose';
import pg from 'pg';
import { createPreparedSite, eventually } from '../support/site.js';
import { JWKS, makeCertificate, makeKey, RSA_ENC, RSA_SIG } from './keys.js';
import { auditOf, newId, publishBroker, REDIRECT_URI, sha256, startWeb } from './support.js';

let site, id;
beforeAll(async () => (site = await createPreparedSite()));
beforeEach(() => (id = newId()));

const addArgs = (...flags) => ['brokers', 'add', '--id', id, '--name', 'Broker Oy', ...flags];
const failure = (message) => ({ status: 1, stdout: '', stderr: expect.stringMatching(message) });

test('a broker is added from PEM files, updated, listed and removed', async () => {
  const keys = [
    '--signing-key',
    site.file('sig.pem', RSA_SIG.pem),
    '--encryption-key',
    site.file('enc.pem', RSA_ENC.pem),
  ];
  const relaxations = ['--allow-unsigned-requests', '--allow-request-without-exp', '--default-acr', 'loatest2'];
  const added = await site.cli(...addArgs('--redirect-uri', REDIRECT_URI, ...keys, ...relaxations));
  expect(added).toMatchObject({
    allowUnsignedRequests: true,
    defaultAcr: 'http://ftn.ficora.fi/2017/loatest2',
    connection: {
      clientId: id,
      tokenEndpoint: `${site.issuer}/token`,
      fingerprint: expect.stringMatching(/^[0-9a-f]{64}$/),
    },
  });

  const next = makeKey();
  const changes = [
    '--no-allow-unsigned-requests',
    '--unset',
    'default-acr',
    '--signing-key',
    site.file('next.pem', next.pem),
  ];
  await site.cli('brokers', 'update', id, ...changes);
  const [listed] = await site.cli('brokers', 'list');
  expect(listed).toMatchObject({
    id,
    allowUnsignedRequests: false,
    allowRequestWithoutExp: true,
    keys: [
      { use: 'sig', x: next.jwk.x, unnamed: true },
      { use: 'enc', n: RSA_ENC.jwk.n, unnamed: true },
    ],
  });
  expect(listed).not.toHaveProperty('defaultAcr');

  expect(await site.run(['brokers', 'remove', id], { input: 'n\n' })).toEqual(failure(/Nothing was changed/));
  expect(await site.cli('brokers', 'remove', id, '--yes')).toEqual({ id, removed: true });
  expect(await auditOf(site, id)).toMatchObject(
    ['added', 'updated', 'removed'].map((type) => ({
      type: `broker.${type}`,
      actor: expect.stringMatching(/^operator:/),
    })),
  );
});

test('--generate-keys writes private keys for their owner alone, never over a file, and not for a refused broker', async () => {
  const path = join(site.home, 'generated.json');
  expect(await site.run(addArgs('--generate-keys', path))).toEqual(failure(/no redirect URI/));
  expect(existsSync(path)).toBe(false);

  const args = addArgs('--generate-keys', path, '--redirect-uri', REDIRECT_URI, '--encryption-alg', 'ECDH-ES');
  const added = await site.cli(...args);
  const written = readFileSync(path, 'utf8');
  const { keys } = JSON.parse(written);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(keys).toMatchObject(added.keys);
  expect(await Promise.all(keys.map(async (key) => `${key.use} ${(await importJWK(key)).type}`))).toEqual([
    'sig private',
    'enc private',
  ]);
  expect(JSON.stringify(added)).not.toContain('"d"');

  expect(await site.run(args)).toEqual(failure(/it already exists. Name another file/));
  expect(readFileSync(path, 'utf8')).toBe(written);
});

test('a refresh that fails exits with the reason, which show then gives as an alert', async () => {
  const web = await startWeb();
  try {
    const party = await publishBroker(web);
    await site.cli(
      ...addArgs(
        '--entity-statement',
        site.file('statement.jwt', party.statement),
        '--fingerprint',
        sha256(party.statement),
      ),
    );
    await party.publishKeys({ signer: makeKey() });
    expect(await site.run(['brokers', 'refresh', id])).toEqual(
      failure(/no key of the entity statement.*last good keys serve until/),
    );
    const { stdout } = await site.run(['brokers', 'show', id]);
    expect(stdout).toMatch(/^Alert since .* UTC: The signed JWKS has a signature/m);
    expect(stdout).toContain(sha256(party.statement));
  } finally {
    await web.close();
  }
});

test('a SAML broker is added from its metadata with its warnings, and takes new metadata', async () => {
  async function metadata(days) {
    const { base64 } = await makeCertificate('Broker', RSA_SIG, { days });
    const xml = `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="urn:example:broker" validUntil="2099-01-01T00:00:00Z">
      <SPSSODescriptor WantAssertionsSigned="true" protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
        <KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">
          <X509Data><X509Certificate>${base64}</X509Certificate></X509Data>
        </KeyInfo></KeyDescriptor>
        <AssertionConsumerService index="0" Location="${REDIRECT_URI}" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"/>
      </SPSSODescriptor></EntityDescriptor>`;
    return ['--saml-metadata', site.file('metadata.xml', xml)];
  }
  const { stdout } = await site.run(addArgs(...(await metadata(5)), '--assertion-encryption', 'aes256-cbc'));
  expect(stdout).toMatch(/^Warning: .*certificate "CN=Broker" expires on/m);
  expect(await site.cli('brokers', 'update', id, ...(await metadata(365)), '--no-sign-assertion')).toMatchObject({
    redirectUris: [REDIRECT_URI],
    assertionEncryption: 'aes256-cbc',
    signAssertion: false,
    warnings: [],
    connection: { entityId: `${site.issuer}/saml/metadata` },
  });
});

test('two sources of keys are refused before either is used', async () => {
  const args = addArgs('--jwks', site.file('jwks.json', JWKS), '--generate-keys', 'unused.json');
  expect(await site.run(args)).toEqual(failure(/only one of --jwks and --generate-keys/));
});

test('replacing the signing key and the encryption key at the same time brings neither old key back', async () => {
  await site.cli(...addArgs('--redirect-uri', REDIRECT_URI, '--jwks', site.file('old.json', JWKS)));
  const signing = site.file('sig.json', makeKey({ kid: 'new-sig' }).jwk);
  const encryption = site.file('enc.json', makeKey({ kid: 'new-enc' }).jwk);
  // Both commands have read the broker by the time that both wait for its row.
  const holder = new pg.Client(site.env.DATABASE_URL);
  await holder.connect();
  await holder.query('BEGIN; SELECT FROM brokers FOR UPDATE');
  const updates = Promise.all([
    site.cli('brokers', 'update', id, '--signing-key', signing),
    site.cli('brokers', 'update', id, '--encryption-key', encryption),
  ]);
  const waiting = `SELECT FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE '%UPDATE brokers%'`;
  await eventually(async () => expect(await site.sql(waiting)).toHaveLength(2)).finally(() => holder.end());
  await updates;
  const { keys } = await site.cli('brokers', 'show', id);
  expect(keys.map(({ kid }) => kid).sort()).toEqual(['new-enc', 'new-sig']);
});
