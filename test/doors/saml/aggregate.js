// A federation's signed metadata, and the site that publishes it.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { SignedXml } from 'xml-crypto';
import { DAY, ENVELOPED, EXCLUSIVE, fromNow, RSA_SHA256, SAML, SHA256 } from './broker.js';

export const entityOf = (broker, options) => broker.metadata(options).replace(/^<\?xml.*\n/, '');

/** An attribute that is undefined is left out. */
export function aggregate(content, attributes = {}) {
  const all = Object.entries({ ID: '_all', validUntil: fromNow(7 * DAY).toISOString(), ...attributes });
  const text = all.flatMap(([name, value]) => (value === undefined ? [] : `${name}="${value}"`)).join(' ');
  return `<EntitiesDescriptor xmlns="${SAML}:metadata" ${text}>\n${content}\n</EntitiesDescriptor>`;
}

export function signMetadata(xml, { key }, { action = 'prepend', ...reference } = {}) {
  const signer = new SignedXml({
    privateKey: key,
    signatureAlgorithm: RSA_SHA256,
    canonicalizationAlgorithm: EXCLUSIVE,
  });
  signer.addReference({ xpath: '/*', transforms: [ENVELOPED, EXCLUSIVE], digestAlgorithm: SHA256, ...reference });
  signer.computeSignature(xml, { prefix: 'ds', location: { reference: '/*', action } });
  return signer.getSignedXml();
}

/** Serves `publisher.xml` at every path, with an ETag, and lists the statuses that it has answered with. */
export async function startPublisher() {
  const publisher = { xml: '', statuses: [] };
  const server = createServer((request, response) => {
    const etag = `"${createHash('sha256').update(publisher.xml).digest('hex')}"`;
    const status = request.headers['if-none-match'] === etag ? 304 : 200;
    publisher.statuses.push(status);
    response.writeHead(status, { etag }).end(publisher.xml);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/metadata.xml`;
  return Object.assign(publisher, { url, stop: () => once(server.close(), 'close') });
}
