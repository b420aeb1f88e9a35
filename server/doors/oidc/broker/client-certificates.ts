import { X509Certificate } from 'node:crypto';
import { fingerprintOf, nameOf, refuseWeakKey, withoutIssuers } from '../../../brokers/certificates.js';
import type { ReadContext } from '../../../brokers/kind.js';
import { readSourceFile } from '../../../brokers/sources.js';
import { dayOf } from '../../../platform/clock.js';
import { OperatorError } from '../../../platform/errors.js';
import { decodeText } from '../../../platform/files.js';
import type { PinnedCertificate } from './broker.js';
import { readPem } from './key-files.js';

const MAX_CERTIFICATES = 10;
const REMEDY = 'Ask the broker for its current TLS client certificate as PEM or DER.';

function parseCertificate(content: string | Uint8Array): X509Certificate | undefined {
  try {
    return new X509Certificate(content);
  } catch {
    return undefined;
  }
}

function certificatesIn(bytes: Buffer, path: string): X509Certificate[] {
  const der = bytes[0] === 0x30 ? parseCertificate(bytes) : undefined;
  const items = der ? [der] : withoutIssuers(readPem(decodeText(bytes, path), path));
  const certificates = items.filter((item) => item instanceof X509Certificate);
  if (certificates.length === 0) throw new OperatorError(`${path} holds no certificate. ${REMEDY}`);
  return certificates;
}

/** Reads the files of `--tls-client-cert`, and gives PEM. */
export async function readClientCertificates(
  paths: string[],
  { now, isSetup }: Pick<ReadContext<unknown>, 'now' | 'isSetup'>,
): Promise<string[]> {
  const pems: string[] = [];
  for (const path of paths) {
    for (const certificate of certificatesIn(await readSourceFile(path), path)) {
      const end = new Date(certificate.validTo);
      // A setup file is read at every start, which one broker's old certificate must not stop.
      if (end < now && !isSetup) {
        throw new OperatorError(`The certificate in ${path} expired on ${dayOf(end)}. ${REMEDY}`);
      }
      pems.push(certificate.toString());
    }
  }
  return pems;
}

export function pinCertificates(pems: string[]): PinnedCertificate[] {
  if (pems.length === 0 || pems.length > MAX_CERTIFICATES) {
    throw new OperatorError(`--tls-client-cert takes 1 to ${MAX_CERTIFICATES} certificates, not ${pems.length}.`);
  }
  return pems.map((pem) => {
    const certificate = parseCertificate(pem);
    if (!certificate) throw new OperatorError(`--tls-client-cert is not a PEM certificate. ${REMEDY}`);
    const name = nameOf(certificate);
    refuseWeakKey(certificate.publicKey, `The key of the TLS client certificate ${name}`);
    return { sha256: fingerprintOf(pem), name, expiresAt: new Date(certificate.validTo).toISOString() };
  });
}
