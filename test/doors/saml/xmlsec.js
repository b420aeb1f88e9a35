import { runProgram } from '../../support/site.js';
import { SAML } from './broker.js';

/** Throws when xmlsec1 refuses the document. */
export async function runXmlsec(site, args, xml) {
  const { status, stdout, stderr } = await runProgram('xmlsec1', [...args, site.file('message.xml', xml)]);
  if (status !== 0) throw new Error(`xmlsec1 failed: ${stderr}`);
  return stdout;
}

/** `element` is such as `metadata:EntityDescriptor`. */
export function verifyWithXmlsec(site, certificate, xml, element) {
  const key = ['--pubkey-cert-pem', site.file('provider.crt', certificate), '--enabled-key-data', 'key-name'];
  return runXmlsec(site, ['--verify', ...key, '--id-attr:ID', `${SAML}:${element}`], xml);
}
