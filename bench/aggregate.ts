import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { table } from '../server/cli/output.js';
import { EXCLUSIVE_C14N } from '../server/doors/saml/canonicalisation.js';
import { certificateBody } from '../server/doors/saml/certificates.js';
import { NS } from '../server/doors/saml/names.js';
import { ENVELOPED, RSA_SHA256, SHA256 } from '../server/doors/saml/signature-form.js';
import { selfSign } from '../server/keys/self-signed.js';
import { DAY, later } from '../server/platform/clock.js';
import { generatePrivateKey } from '../server/platform/key-objects.js';
import type { Reading } from './aggregate-reader.js';
import { printSection, progress } from './report.js';
import type { Cleanups } from './system.js';

const run = promisify(execFile);
const READER = fileURLToPath(new URL('aggregate-reader.js', import.meta.url));
const SIZES = [5000, 17_500];
const CASES = ['the first broker', 'another, after HTTP 304', 'another, all sent again'];

/** For xmlsec1 to fill in. */
const SIGNATURE = `<ds:Signature><ds:SignedInfo>
  <ds:CanonicalizationMethod Algorithm="${EXCLUSIVE_C14N}"/><ds:SignatureMethod Algorithm="${RSA_SHA256}"/>
  <ds:Reference URI="">
    <ds:Transforms><ds:Transform Algorithm="${ENVELOPED}"/><ds:Transform Algorithm="${EXCLUSIVE_C14N}"/></ds:Transforms>
    <ds:DigestMethod Algorithm="${SHA256}"/><ds:DigestValue/>
  </ds:Reference>
</ds:SignedInfo><ds:SignatureValue/></ds:Signature>`;

const entityIdOf = (index: number): string => `https://service-${index}.example/saml`;

/** About 5 kB, with two certificates, ten attributes and names in three languages. */
function entity(index: number, certificate: string): string {
  const id = entityIdOf(index);
  const key = (use: string): string => `<KeyDescriptor use="${use}"><ds:KeyInfo><ds:X509Data>
    <ds:X509Certificate>${certificateBody(certificate)}</ds:X509Certificate></ds:X509Data></ds:KeyInfo></KeyDescriptor>`;
  const named = (tag: string, text: string): string =>
    ['fi', 'sv', 'en'].map((language) => `<${tag} xml:lang="${language}">${text}</${tag}>`).join('\n');
  const attribute = (_: unknown, number: number): string =>
    `<RequestedAttribute Name="urn:oid:2.5.4.${number}" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri"/>`;
  return `<EntityDescriptor entityID="${id}">
    <SPSSODescriptor protocolSupportEnumeration="${NS.protocol}">
      ${key('signing')}${key('encryption')}
      <AssertionConsumerService index="0" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="${id}/post"/>
      <AttributeConsumingService index="0">
        ${named('ServiceName', `Service ${index}`)}${Array.from({ length: 10 }, attribute).join('\n')}
      </AttributeConsumingService>
    </SPSSODescriptor>
    <Organization>
      ${named('OrganizationName', 'Example')}${named('OrganizationDisplayName', 'Example')}${named('OrganizationURL', id)}
    </Organization>
  </EntityDescriptor>`;
}

async function signedAggregate(size: number, folder: string): Promise<{ bytes: Buffer; certificate: string }> {
  const key = await generatePrivateKey('RSA', 2048);
  const certificate = await selfSign(key, 'federation', new Date());
  const entities = Array.from({ length: size }, (_, index) => entity(index, certificate)).join('\n');
  const validUntil = later(new Date(), 7 * DAY).toISOString();
  const root = `xmlns="${NS.metadata}" xmlns:ds="${NS.signature}" validUntil="${validUntil}"`;
  await writeFile(
    join(folder, 'plain.xml'),
    `<EntitiesDescriptor ${root}>${SIGNATURE}${entities}</EntitiesDescriptor>`,
  );
  await writeFile(join(folder, 'key.pem'), key.export({ type: 'pkcs8', format: 'pem' }));
  await run('xmlsec1', ['--sign', '--privkey-pem', 'key.pem', '--output', 'signed.xml', 'plain.xml'], { cwd: folder });
  return { bytes: await readFile(join(folder, 'signed.xml')), certificate };
}

/** Heeds the ETag in the second request alone, which gives the three `CASES`. Returns the URL. */
async function publish(bytes: Buffer, cleanups: Cleanups): Promise<string> {
  let requests = 0;
  const server = createServer((request, response) => {
    const isUnchanged = ++requests === 2 && request.headers['if-none-match'] !== undefined;
    response.writeHead(isUnchanged ? 304 : 200, { etag: '"1"' }).end(isUnchanged ? undefined : bytes);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanups.push(() => once(server.close(), 'close'));
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/metadata.xml`;
}

/** Measures the reader of a federation's signed metadata, at two sizes. */
export async function aggregates(cleanups: Cleanups): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'ftn-idp-bench-'));
  cleanups.push(() => rm(folder, { recursive: true, force: true }));
  for (const size of SIZES) {
    progress(`${size} entities`);
    const { bytes, certificate } = await signedAggregate(size, folder);
    const args = [READER, await publish(bytes, cleanups), certificate, ...CASES.map((_, index) => entityIdOf(index))];
    const readings = JSON.parse((await run(process.execPath, args)).stdout) as Reading[];
    const rows = readings.map((reading, index) => ({ name: CASES[index] ?? '', ...reading }));
    const columns: Record<string, (row: (typeof rows)[number]) => string> = {
      for: ({ name }) => name,
      CPU: ({ cpuMs }) => `${cpuMs.toFixed(0)} ms`,
      elapsed: ({ elapsedMs }) => `${elapsedMs.toFixed(0)} ms`,
      'delay, p99 / worst': (row) => `${row.delayP99Ms.toFixed(0)} / ${row.worstDelayMs.toFixed(0)} ms`,
      'peak memory so far': ({ peakRssMb }) => `${peakRssMb.toFixed(0)} MB`,
    };
    printSection(`${size} entities, ${(bytes.length / 1e6).toFixed(0)} MB`, table(rows, columns, ''));
  }
}
