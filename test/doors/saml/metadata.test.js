import 'reflect-metadata';
import { KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import { X509CertificateGenerator } from '@peculiar/x509';
import { createMetadata } from '../../../dist/server/doors/saml/metadata.js';
import { openInstance } from '../../keys/support.js';
import { eventually } from '../../support/site.js';
import { all, bodyOf, certificatesIn, DAY, first, parse, SAML, SamlBroker, TRANSIENT, verifySigned } from './broker.js';
import { actor, startSamlSite } from './site.js';

let site, broker;
beforeAll(async () => {
  site = await startSamlSite({ FTN_BANK_NAME: 'Testi & "Pankki"', FTN_KEY_LEAD_MINUTES: '0' });
  broker = await site.addBroker();
});
afterAll(() => site.stop());

const fetchMetadata = async () => (await fetch(`${site.issuer}/saml/metadata`)).text();

/** Waits until the server lists this certificate at the index, and gives that metadata. */
const listed = (certificate, index) =>
  eventually(async () => {
    const metadata = await fetchMetadata();
    expect(bodyOf(certificatesIn(metadata)[index])).toBe(bodyOf(certificate));
    return metadata;
  });

describe('our metadata', () => {
  test('is served at its entity ID, signed by the active key', async () => {
    const response = await fetch(`${site.issuer}/saml/metadata`);
    expect(response.headers.get('content-type')).toBe('application/samlmetadata+xml');
    const entity = verifySigned(await response.text(), [broker.pinned[0]]);
    expect([entity.localName, entity.getAttribute('entityID')]).toEqual(['EntityDescriptor', response.url]);
    expect(first(entity, 'OrganizationName').textContent).toBe('Testi & "Pankki"');
  });

  test('wants signed requests, by either binding, for transient names', () => {
    const role = first(parse(broker.providerMetadata), 'IDPSSODescriptor');
    expect(role.getAttribute('WantAuthnRequestsSigned')).toBe('true');
    expect(first(role, 'NameIDFormat').textContent).toBe(TRANSIENT);
    expect(
      all(role, 'SingleSignOnService').map((each) => [each.getAttribute('Binding'), each.getAttribute('Location')]),
    ).toEqual([
      [`${SAML}:bindings:HTTP-POST`, `${site.issuer}/saml/sso`],
      [`${SAML}:bindings:HTTP-Redirect`, `${site.issuer}/saml/sso`],
    ]);
  });

  test('names the signing and digest algorithms that we verify, SHA-256 first', () => {
    const named = (name) =>
      [
        ...parse(broker.providerMetadata).getElementsByTagNameNS('urn:oasis:names:tc:SAML:metadata:algsupport', name),
      ].map((method) => method.getAttribute('Algorithm').split('#')[1]);
    expect(named('SigningMethod')).toEqual(['rsa-sha256', 'rsa-sha384', 'rsa-sha512']);
    expect(named('DigestMethod')).toEqual(['sha256', 'sha384', 'sha512']);
  });

  test('lists the active and the next signing certificate, of 2048 bits', () => {
    const uses = all(parse(broker.providerMetadata), 'KeyDescriptor').map((key) => key.getAttribute('use'));
    expect(uses).toEqual(['signing', 'signing']);
    const [active, next] = broker.pinned.map((pem) => new X509Certificate(pem).publicKey);
    expect(active.equals(next)).toBe(false);
    for (const key of [active, next]) expect(key.asymmetricKeyDetails.modulusLength).toBe(2048);
  });

  test('has a validUntil that stays 90 days ahead, and is the same on every instance', async () => {
    const instance = await openInstance(site);
    let now = new Date('2031-01-01T23:59:00Z');
    const definitions = [];
    const [one, other] = [1, 2].map(() =>
      createMetadata({ ...instance, definitions: () => definitions, clock: () => now }),
    );
    try {
      expect(parse(await one()).getAttribute('validUntil')).toBe('2031-04-01T00:00:00Z');
      now = new Date(now.getTime() + DAY);
      expect(parse(await one()).getAttribute('validUntil')).toBe('2031-04-02T00:00:00Z');
      expect(await other()).toBe(await one());
    } finally {
      await instance.close();
    }
  });
});

describe('our SAML keys', () => {
  test('rotate in the middle of a login, unnoticed by a broker that pinned the metadata', async () => {
    const [old, next] = broker.pinned;
    const person = broker.person();
    const approval = await person.authenticate(await broker.start({}, person));

    await site.cli('keys', 'rotate', '--purpose', 'saml');
    const metadata = await listed(next, 0);
    expect(certificatesIn(metadata)).toHaveLength(2);
    expect(certificatesIn(metadata)).not.toContain(old);
    expect(verifySigned(metadata, broker.pinned).localName).toBe('EntityDescriptor');

    const { xml, attributes } = await broker.read((await person.submit(approval)).answer);
    expect(attributes.HETU).toBe('010170-999R');
    expect(() => verifySigned(xml, [old])).toThrow();
  });

  test('may be imported with a CA-issued certificate, which then signs the metadata and the responses', async () => {
    const algorithm = {
      name: 'RSASSA-PKCS1-v1_5',
      hash: 'SHA-256',
      modulusLength: 2048,
      publicExponent: Buffer.from([1, 0, 1]),
    };
    const [authority, ours] = await Promise.all(
      [1, 2].map(() => webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify'])),
    );
    const issued = await X509CertificateGenerator.create({
      subject: 'CN=Testipankki',
      issuer: 'CN=Test CA',
      publicKey: ours.publicKey,
      signingKey: authority.privateKey,
      signingAlgorithm: algorithm,
    });
    const certificate = issued.toString('pem');
    const keyFile = site.file('saml.key', KeyObject.from(ours.privateKey).export({ type: 'pkcs8', format: 'pem' }));
    await site.cli('keys', 'import', keyFile, '--purpose', 'saml', '--certificate', site.file('saml.crt', certificate));
    await listed(certificate, 1);
    await site.core.keys.rotate('saml', { actor });

    expect(verifySigned(await listed(certificate, 0), [certificate]).localName).toBe('EntityDescriptor');
    broker.pinned = [certificate];
    expect((await broker.identify()).status).toBe('Success');
  });
});

test('brokers add --saml-metadata is all that a broker needs to log in', async () => {
  const added = await SamlBroker.create(site.issuer);
  const file = site.file('broker.xml', added.metadata({ validUntil: undefined }));
  const { status, stdout, stderr } = await site.run([
    'brokers',
    'add',
    '--id',
    added.id,
    '--name',
    'Test',
    '--saml-metadata',
    file,
  ]);
  expect([status, stdout + stderr]).toEqual([0, expect.stringContaining('has no validUntil')]);
  await added.pinProvider();
  expect((await added.identify()).attributes.HETU).toBe('010170-999R');
});
