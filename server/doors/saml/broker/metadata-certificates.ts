import { X509Certificate } from 'node:crypto';
import { refuseWeakKey, withoutIssuers } from '../../../brokers/certificates.js';
import { OperatorError } from '../../../platform/errors.js';
import { decodeText } from '../../../platform/files.js';

const PEM = /-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----/g;
const DER_START = [0x30, 0x82];

function parse(bytes: Buffer, path: string): X509Certificate[] {
  try {
    if (DER_START.every((byte, index) => bytes[index] === byte)) return [new X509Certificate(bytes)];
    const bodies = [...decodeText(bytes, path).matchAll(PEM)].map(([, body = '']) => Buffer.from(body, 'base64'));
    if (bodies.length > 0) return bodies.map((body) => new X509Certificate(body));
  } catch {
    // The message below covers it.
  }
  throw new OperatorError(`${path} is not a certificate. Give --metadata-cert the publisher's, as PEM or DER.`);
}

/** The certificates that may sign metadata, as PEM. */
export function readMetadataCertificates(bytes: Buffer, path: string): string[] {
  return withoutIssuers(parse(bytes, path)).map((certificate) => {
    if (certificate.publicKey.asymmetricKeyType !== 'rsa') {
      throw new OperatorError(
        `The certificate in ${path} has no RSA key, which SAML needs here. Ask for one that has.`,
      );
    }
    refuseWeakKey(certificate.publicKey, `The key in ${path}`);
    return certificate.toString();
  });
}
