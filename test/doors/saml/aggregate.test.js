import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { catalogueOf } from '../../../dist/server/doors/saml/broker/aggregate/catalogue.js';
import { readMetadataCertificates } from '../../../dist/server/doors/saml/broker/metadata-certificates.js';
import { describeWith } from '../../support/programs.js';
import { runProgram, scratchFolder } from '../../support/site.js';
import { aggregate, entityOf, signMetadata } from './aggregate.js';
import { ENVELOPED, EXCLUSIVE, RSA_SHA256, SAML, SamlBroker, SHA256 } from './broker.js';

const [one, two, intruder] = await Promise.all([1, 2, 3].map(() => SamlBroker.create('https://bank.example')));
const { signing: federation, encryption: stranger } = one;
const read = (xml, certificates = [federation.certificate]) => catalogueOf({ bytes: Buffer.from(xml), certificates });
const idsIn = (outcome) => outcome.fault ?? [...outcome.entries.keys()];

const plain = aggregate(entityOf(one) + aggregate(entityOf(two), { ID: '_inner', cacheDuration: 'PT1H30M' }));
const signed = signMetadata(plain, federation);
const signature = /<ds:Signature.*<\/ds:Signature>/s.exec(signed)[0];
const BOTH = [one.entityId, two.entityId];

test.each([
  ['first', signed],
  ['last', signMetadata(plain, federation, { action: 'append' })],
  ['over the empty URI', signMetadata(plain, federation, { isEmptyUri: true })],
  ['and saved with a byte-order mark and CRLF', `\ufeff<?xml version="1.0"?>\n${signed}\n`.replaceAll('\n', '\r\n')],
  ['and given a comment', signed.replace('<md:Entity', `<!-- ${entityOf(intruder)} -->$&`)],
  [
    'and given an entity inside it',
    signed.replace('</ds:Signature>', `<ds:Object>${entityOf(intruder)}</ds:Object>$&`),
  ],
])('an aggregate with its signature %s gives the signed services, nested ones too', (_, xml) => {
  expect(idsIn(read(xml))).toEqual(BOTH);
});

test("an entry has the shortest cacheDuration on its way, and a lone entity's signature counts too", () => {
  expect(BOTH.map((id) => read(signed).entries.get(id).cacheMs)).toEqual([undefined, 5_400_000]);
  expect(idsIn(read(signMetadata(entityOf(one, { ID: '_one' }), federation)))).toEqual([one.entityId]);
});

test.each([
  ['is unsigned', plain, /no signature in its root/],
  ['is signed by another key', signMetadata(plain, stranger), /does not verify with --metadata-cert/],
  ['was altered', signed.replace('/acs', '/other'), /differs from what was signed/],
  ['was given a longer life', signed.replace(/validUntil="\d+/, 'validUntil="2999'), /differs from what was signed/],
  ['has an entity added', signed.replace(/<\/EntitiesDescriptor>$/, `${entityOf(intruder)}$&`), /differs from/],
  ['has an entity after its end', signed + entityOf(intruder), /two root elements/],
  ['is wrapped in an unsigned root', aggregate(entityOf(intruder) + signed, { ID: '_x' }), /no signature in its root/],
  ['lends its signature to another root', aggregate(signature + entityOf(intruder) + plain, { ID: '_x' }), /whole/],
  ['lends its signature and its ID', aggregate(signature + entityOf(intruder) + plain), /differs from/],
  ['has two signatures', signed.replace(signature, signature + signature), /several signatures/],
  [
    'uses SHA-1',
    signMetadata(plain, federation, { digestAlgorithm: 'http://www.w3.org/2000/09/xmldsig#sha1' }),
    /algorithm/,
  ],
  ['has a DTD', `<!DOCTYPE x [<!ENTITY a "b">]>${signed}`, /has a DTD/],
  ['is cut short', signed.slice(0, signed.lastIndexOf('</')), /cut short/],
  ['has a broken entity', signed.replace('</md:Organization>', '</md:Other>'), /begins on line \d+.*not well-formed/s],
  ['is too long', aggregate('<EntityDescriptor/>'.repeat(20_001)), /limit of 20000 entities/],
])('signed metadata that %s is refused', (_, xml, cause) => {
  expect(read(xml)).toEqual({ fault: expect.stringMatching(cause) });
});

test('a metadata certificate reads alike as PEM, DER or UTF-16, and a key is no certificate', () => {
  const { certificate, key } = federation;
  const parsed = new X509Certificate(certificate);
  for (const content of [`Subject: x\r\n${certificate}`, parsed.raw, Buffer.from(`\ufeff${certificate}`, 'utf16le')]) {
    expect(readMetadataCertificates(Buffer.from(content), 'a.crt')).toEqual([String(parsed)]);
  }
  expect(() => readMetadataCertificates(Buffer.from(key), 'a.crt')).toThrow('a.crt is not a certificate');
});

describeWith(['xmlsec1'], 'an aggregate that xmlsec1 has signed', () => {
  const PREFIXES = `<c:InclusiveNamespaces xmlns:c="${EXCLUSIVE}" PrefixList="xs #default"/>`;
  test.each([
    [EXCLUSIVE, ''],
    [EXCLUSIVE, PREFIXES],
    [`${EXCLUSIVE}WithComments`, ''],
    ['http://www.w3.org/TR/2001/REC-xml-c14n-20010315', ''],
  ])('verifies under %s %s', async (c14n, prefixes) => {
    const template = `<ds:Signature><ds:SignedInfo>
      <ds:CanonicalizationMethod Algorithm="${c14n}">${prefixes}</ds:CanonicalizationMethod><ds:SignatureMethod Algorithm="${RSA_SHA256}"/>
      <ds:Reference URI="#_all"><ds:Transforms><ds:Transform Algorithm="${ENVELOPED}"/><ds:Transform Algorithm="${c14n}">${prefixes}</ds:Transform></ds:Transforms>
      <ds:DigestMethod Algorithm="${SHA256}"/><ds:DigestValue/></ds:Reference></ds:SignedInfo><ds:SignatureValue/></ds:Signature>`;
    const awkward = `<!-- <EntitiesDescriptor> --><?note a>b?><Extensions><XS:a XS:b="1 > 0" xmlns="">ä\u2028<![CDATA[</a>]]><c/></XS:a></Extensions>`;
    const inner = aggregate(entityOf(two), { ID: undefined, Name: 'a > b', 'xmlns:xs': 'urn:other' });
    const namespaces = { 'xmlns:ds': 'http://www.w3.org/2000/09/xmldsig#', 'xmlns:xs': 'urn:xs', 'xmlns:XS': 'urn:XS' };
    const [document, key] = ['all.xml', 'key.pem'].map((name) => join(scratchFolder(), name));
    writeFileSync(
      document,
      aggregate(`${template}${awkward}${inner}<EntitiesDescriptor/>${entityOf(one)}`, namespaces),
    );
    writeFileSync(key, federation.key);
    const id = ['--id-attr:ID', `${SAML}:metadata:EntitiesDescriptor`];
    const { stdout } = await runProgram('xmlsec1', ['--sign', '--privkey-pem', key, ...id, document]);
    expect(idsIn(read(stdout))).toEqual([two.entityId, one.entityId]);
  });
});
