import { X509Certificate } from 'node:crypto';
import { CLOCK_TOLERANCE_MS } from '../../ftn/profile.js';
import { Refusal } from '../../platform/errors.js';
import type { SamlBroker } from './broker/broker.js';
import { samlProblems } from './problems.js';

const MAX_REMEMBERED = 500;
const parsed = new Map<string, X509Certificate>();

/** For a broker's registered certificates: to parse one costs several times as much as to use its key. */
export function registeredCertificate(pem: string): X509Certificate {
  if (parsed.size >= MAX_REMEMBERED) parsed.clear();
  const certificate = parsed.get(pem) ?? new X509Certificate(pem);
  parsed.set(pem, certificate);
  return certificate;
}

export function isCurrent({ validFrom, validTo }: X509Certificate, now: Date): boolean {
  return Date.parse(validFrom) - CLOCK_TOLERANCE_MS <= now.getTime() && now.getTime() <= Date.parse(validTo);
}

/** Parses PEM certificates. Those that are valid now come first, and otherwise the order stays. */
export function currentFirst(pems: string[], now: Date): X509Certificate[] {
  const certificates = pems.map(registeredCertificate);
  return certificates.sort((a, b) => Number(isCurrent(b, now)) - Number(isCurrent(a, now)));
}

export function encryptionCertificateOf({ metadata }: SamlBroker, now: Date): string {
  const pem = metadata.encryptionCertificates.find((candidate) => isCurrent(registeredCertificate(candidate), now));
  if (!pem) throw new Refusal(samlProblems['saml-certificate-expired'], { note: 'encryption' });
  return pem;
}

/** The base64 of a PEM certificate, as `ds:X509Certificate` holds it. */
export function certificateBody(pem: string): string {
  return pem.replace(/-----[A-Z ]+-----|\s/g, '');
}
