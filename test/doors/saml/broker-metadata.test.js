import 'reflect-metadata';
import { webcrypto } from 'node:crypto';
import { X509CertificateGenerator } from '@peculiar/x509';
import { OperatorError } from '../../../dist/server/platform/errors.js';
import { readBrokerMetadata } from '../../../dist/server/doors/saml/broker/metadata.js';
import { metadataWarnings } from '../../../dist/server/doors/saml/broker/warnings.js';
import { bodyOf, DAY, fromNow, keyDescriptor, makeCredential, SAML, SamlBroker } from './broker.js';

const broker = await SamlBroker.create('https://bank.example');
const { signing, encryption } = broker;
const clean = broker.metadata();
const read = (content) => readBrokerMetadata(Buffer.from(content), 'broker.xml', new Date());
const bodies = (pems) => pems.map(bodyOf);
const withoutDeclaration = (xml) => xml.replace(/^<\?xml.*\n/, '');
const group = (content, attributes = '') =>
  `<EntitiesDescriptor xmlns="${SAML}:metadata" ${attributes}>${withoutDeclaration(content)}</EntitiesDescriptor>`;

const RSA = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256', modulusLength: 2048, publicExponent: Buffer.from([1, 0, 1]) };

async function issue(subject, algorithm, authority) {
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const certificate = await X509CertificateGenerator.create({
    subject,
    issuer: authority?.subject ?? subject,
    publicKey: keys.publicKey,
    signingKey: (authority?.keys ?? keys).privateKey,
    signingAlgorithm: algorithm,
  });
  return { subject, keys, certificate: certificate.toString('pem') };
}

test('pins the entity ID, the certificates and the HTTP-POST consumer URLs', () => {
  const metadata = read(broker.metadata({ validUntil: '2099-01-31T12:00:00Z' }));
  expect(metadata).toMatchObject({
    entityId: broker.entityId,
    consumerUrls: ['https://broker.example/acs'],
    wantsAssertionsSigned: false,
    validUntil: '2099-01-31T12:00:00.000Z',
  });
  expect(bodies(metadata.signingCertificates)).toEqual([bodyOf(signing.certificate)]);
  expect(bodies(metadata.encryptionCertificates)).toEqual([bodyOf(encryption.certificate)]);
  expect(metadataWarnings(metadata, new Date())).toEqual([]);
});

test.each([
  ['another prefix', clean.replaceAll('md:', 'ns0:').replace('xmlns:md', 'xmlns:ns0')],
  ['no prefix', clean.replaceAll('md:', '').replace('xmlns:md', 'xmlns')],
  ['CRLF line ends', clean.replaceAll('\n', '\r\n')],
  ['CR line ends', clean.replaceAll('\n', '\r')],
  ['a byte-order mark', `\ufeff${clean}`],
  ['empty lines first', `\n\n${clean}`],
  ['UTF-16LE', Buffer.from(`\ufeff${clean.replace('UTF-8', 'UTF-16')}`, 'utf16le')],
  ['UTF-16BE without a mark, declared as UTF-8', Buffer.from(clean, 'utf16le').swap16()],
  ['UTF-8 declared as UTF-16', clean.replace('UTF-8', 'utf-16')],
  ['declared ISO-8859-1', Buffer.from(clean.replace('UTF-8', 'ISO-8859-1'), 'latin1')],
  ['undeclared ISO-8859-1', Buffer.from(clean, 'latin1')],
  ['a PEM certificate with its armour', clean.replace(bodyOf(signing.certificate), signing.certificate)],
  ['wrapped base64', clean.replace(/[\w+/]{64}/g, '$&&#13;\n      ')],
  ['an EntitiesDescriptor around it', group(clean)],
])('a file with %s reads like a clean one', (_, content) => {
  expect(read(content)).toEqual(read(clean));
});

test('a key without use serves both uses, after the keys that name the use', () => {
  const metadata = read(
    broker.metadata({ keys: keyDescriptor(undefined, signing) + keyDescriptor('encryption', encryption) }),
  );
  expect(bodies(metadata.signingCertificates)).toEqual(bodies([signing.certificate]));
  expect(bodies(metadata.encryptionCertificates)).toEqual(bodies([encryption.certificate, signing.certificate]));
});

test.each(['CN=Test CA', 'CN=TEST CA'])(
  "of a chain from %s, only the broker's own certificate is pinned",
  async (issuer) => {
    const authority = await issue('CN=Test CA', RSA);
    const leaf = await issue('CN=Test Broker', RSA, { ...authority, subject: issuer });
    const metadata = read(broker.metadata({ keys: keyDescriptor(undefined, authority, leaf) }));
    expect(bodies(metadata.signingCertificates)).toEqual([bodyOf(leaf.certificate)]);
  },
);

test('the earliest validUntil counts, wherever it stands', () => {
  const inner = broker.metadata({
    validUntil: '2099-01-01T00:00:00Z',
    role: { validUntil: '2098-01-01T02:00:00+02:00' },
  });
  expect(read(inner).validUntil).toBe('2098-01-01T00:00:00.000Z');
  expect(read(group(inner, 'validUntil="2097-01-01T00:00:00"')).validUntil).toBe('2097-01-01T00:00:00.000Z');
});

const weak = await makeCredential({ bits: 1024 });
const expired = await makeCredential({ end: new Date('2020-05-06T12:00:00Z') });
const elliptic = await issue('CN=Test Broker', { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' });
const withKeys = (...keys) => broker.metadata({ keys: keys.join('') });

test.each([
  ['is expired', broker.metadata({ validUntil: '2020-01-02T00:00:00Z' }), /^broker.xml expired on 2020-01-02/],
  ['has an impossible date', broker.metadata({ validUntil: '2099-02-31T00:00:00Z' }), /validUntil .* not a time/],
  ['has only an expired certificate', withKeys(keyDescriptor(undefined, expired)), /expired on 2020-05-06/],
  ['has only an EC key', withKeys(keyDescriptor(undefined, elliptic)), /no signing certificate with an RSA key/],
  ['has no encryption key', withKeys(keyDescriptor('signing', signing)), /has no encryption certificate/],
  ['has no signing key', withKeys(keyDescriptor('encryption', signing)), /has no signing certificate/],
  ['still has a placeholder', clean.replace(bodyOf(signing.certificate), 'TODO'), /X509Certificate on line 5/],
  ['has no POST consumer', clean.replace('HTTP-POST', 'HTTP-Redirect'), /no AssertionConsumerService with/],
  ['has no entity ID', broker.metadata({ entityID: undefined }), /has no entityID/],
  ['has an escape in its entity ID', broker.metadata({ entityID: 'a\u009b2J' }), /has no entityID/],
  ['has an uncertain entity ID', Buffer.from(broker.metadata({ entityID: 'urn:ä' }), 'latin1'), /Save it as UTF-8/],
  ['has a DTD', `<!DOCTYPE x [<!ENTITY a "b">]>${withoutDeclaration(clean)}`, /has a DTD or an entity/],
  ['has two brokers', group(withoutDeclaration(clean).repeat(2)), /describes 2 service providers/],
  ["is an identity provider's", clean.replaceAll('SPSSO', 'IDPSSO'), /has no SPSSODescriptor/],
  ['is other XML', '<html/>', /is not SAML 2.0 metadata/],
  ['is cut short', clean.slice(0, -40), /not well-formed.*line \d+/],
  ['is JSON', '{"keys":[]}', /is not XML/],
  ['is empty', '', /is not XML/],
])('a file that %s is refused with the cause', (_, content, message) => {
  expect(() => read(content)).toThrow(OperatorError);
  expect(() => read(content)).toThrow(message);
});

test('a key of under 2048 bits refuses the file', () => {
  const content = withKeys(keyDescriptor(undefined, signing), keyDescriptor('encryption', weak));
  expect(() => read(content)).toThrow('The encryption key in broker.xml is too weak: it has 1024 bits.');
});

test('metadata without validUntil is accepted with a warning', () => {
  const metadata = read(broker.metadata({ validUntil: undefined, role: { WantAssertionsSigned: 'true' } }));
  expect(metadata.wantsAssertionsSigned).toBe(true);
  expect(metadataWarnings(metadata, new Date())).toEqual([expect.stringContaining('has no validUntil')]);
});

test('metadata and certificates are reported from 30 days before they expire', async () => {
  const end = fromNow(40 * DAY);
  const day = end.toISOString().slice(0, 10);
  const keys = keyDescriptor(undefined, await makeCredential({ end }));
  const metadata = read(broker.metadata({ keys, validUntil: end.toISOString() }));
  const sentences = (days) => metadataWarnings(metadata, fromNow(days * DAY)).map((text) => text.split('. ')[0]);
  const certificate = 'The signing and encryption certificate "CN=Test Broker"';
  expect(sentences(9)).toEqual([]);
  expect(sentences(11)).toEqual([`The metadata expires on ${day}`, `${certificate} expires on ${day}`]);
  expect(sentences(41)).toEqual([`The metadata expired on ${day}`, `${certificate} expired on ${day}`]);
});
