// Debian's xmllint with the OASIS schemas, and xmlsec1. Each throws when the tool refuses the document.
import { readFileSync } from 'node:fs';
import { runProgram } from './site.js';

const OASIS = '/usr/share/xml/opensaml';
const W3C = '/usr/share/xml/xmltooling';

/** For `describeWith`. */
export const SCHEMAS = ['xmllint', OASIS, W3C];

async function succeed(program, args, options) {
  const { status, stdout, stderr } = await runProgram(program, args, options);
  if (status !== 0) throw new Error(`${program} failed: ${stderr}`);
  return stdout;
}

export const runXmlsec = (site, args, xml) => succeed('xmlsec1', [...args, site.file('message.xml', xml)]);

/** `element` is such as `metadata:EntityDescriptor`. */
export function verifyWithXmlsec(site, certificate, xml, element) {
  const key = ['--pubkey-cert-pem', site.file('provider.crt', certificate), '--enabled-key-data', 'key-name'];
  return runXmlsec(site, ['--verify', ...key, '--id-attr:ID', `urn:oasis:names:tc:SAML:2.0:${element}`], xml);
}

/** The schemas import the W3C's by URL, and the catalog turns those into local files. */
export function validateBySchema(site, xml, schema) {
  const imports = readFileSync(`${OASIS}/saml-schema-metadata-2.0.xsd`, 'utf8').matchAll(
    /schemaLocation="(http[^"]*\/([^"]*))"/g,
  );
  const entries = [...imports].map(([, url, file]) => `<system systemId="${url}" uri="file://${W3C}/${file}"/>`);
  const catalog = site.file(
    'catalog.xml',
    `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">${entries.join('')}</catalog>`,
  );
  const args = ['--nonet', '--noout', '--schema', `${OASIS}/saml-schema-${schema}-2.0.xsd`, '-'];
  return succeed('xmllint', args, { input: xml, env: { PATH: process.env.PATH, XML_CATALOG_FILES: catalog } });
}
