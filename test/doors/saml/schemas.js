import { readFileSync } from 'node:fs';
import { runProgram } from '../../support/site.js';

const OASIS = '/usr/share/xml/opensaml';
const W3C = '/usr/share/xml/xmltooling';

export const SCHEMA_TOOLS = ['xmllint', OASIS, W3C];

/** Throws unless an OASIS schema accepts the XML. They import the W3C's by URL, which the catalog turns into files. */
export async function validate(site, xml, schema) {
  const imports = readFileSync(`${OASIS}/saml-schema-metadata-2.0.xsd`, 'utf8').matchAll(
    /schemaLocation="(http[^"]*\/([^"]*))"/g,
  );
  const entries = [...imports].map(([, url, file]) => `<system systemId="${url}" uri="file://${W3C}/${file}"/>`);
  const catalog = site.file(
    'catalog.xml',
    `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">${entries.join('')}</catalog>`,
  );
  const args = ['--nonet', '--noout', '--schema', `${OASIS}/saml-schema-${schema}-2.0.xsd`, '-'];
  const env = { PATH: process.env.PATH, XML_CATALOG_FILES: catalog };
  const { status, stderr } = await runProgram('xmllint', args, { input: xml, env });
  if (status !== 0) throw new Error(`xmllint failed: ${stderr}`);
}
