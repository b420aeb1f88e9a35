import { X509Certificate } from 'node:crypto';
import { refuseWeakKey, withoutIssuers } from '../../../brokers/certificates.js';
import { dayOf } from '../../../platform/clock.js';
import { certificateBody } from '../certificates.js';
import { NS } from '../names.js';
import { attribute, children, textOf, type Element } from '../xml-reading.js';
import { Fault } from './fault.js';

type Use = 'signing' | 'encryption';

const MAX_CERTIFICATES_PER_USE = 10;

function readCertificate(element: Element): X509Certificate {
  try {
    return new X509Certificate(Buffer.from(certificateBody(textOf(element) ?? ''), 'base64'));
  } catch {
    throw new Fault(`has an X509Certificate on line ${element.lineNumber} that is not a certificate in base64`);
  }
}

function certificatesIn(descriptor: Element): X509Certificate[] {
  const chain = children(descriptor, NS.signature, 'KeyInfo')
    .flatMap((keyInfo) => children(keyInfo, NS.signature, 'X509Data'))
    .flatMap((data) => children(data, NS.signature, 'X509Certificate'));
  return withoutIssuers(chain.map(readCertificate));
}

export function certificatesFor(use: Use, role: Element, source: string, now: Date, isOptional = false): string[] {
  const descriptors = children(role, NS.metadata, 'KeyDescriptor');
  // We encrypt to the first, so a key that was meant for the use goes before one that serves both.
  const found = [use, undefined]
    .flatMap((stated) => descriptors.filter((descriptor) => attribute(descriptor, 'use') === stated))
    .flatMap(certificatesIn);
  if (found.length === 0) {
    if (isOptional) return [];
    throw new Fault(
      `has no ${use} certificate`,
      `Ask the broker for metadata with an X509Certificate in a KeyDescriptor whose use is "${use}" or absent.`,
    );
  }
  const usable = found.filter(({ publicKey }) => publicKey.asymmetricKeyType === 'rsa');
  if (usable.length === 0) throw new Fault(`has no ${use} certificate with an RSA key, which SAML needs here`);
  for (const { publicKey } of usable) refuseWeakKey(publicKey, `The ${use} key in ${source}`);

  const lastEnd = new Date(Math.max(...usable.map(({ validTo }) => Date.parse(validTo))));
  if (lastEnd < now) throw new Fault(`has no valid ${use} certificate: the last one expired on ${dayOf(lastEnd)}`);
  const pems = [...new Set(usable.map(String))];
  if (pems.length > MAX_CERTIFICATES_PER_USE) {
    throw new Fault(`has ${pems.length} ${use} certificates, and the limit is ${MAX_CERTIFICATES_PER_USE}`);
  }
  return pems;
}
