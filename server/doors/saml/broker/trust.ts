import { X509Certificate } from 'node:crypto';
import { nameOf, refuseWeakKey } from '../../../brokers/certificates.js';
import type { TrustRules } from '../../../brokers/kind.js';
import { digestOfSource } from '../../../brokers/sources.js';
import { OperatorError } from '../../../platform/errors.js';
import type { SamlBroker, SamlMetadata } from './broker.js';
import type { SamlSource } from './registration.js';

export interface SamlTrust {
  source: string;
  mechanism: 'saml-metadata';
  metadata: SamlMetadata;
  /** When the metadata expires, or its last certificate for a use. */
  expiresAt: string;
}

function readPinnedCertificate(pem: string): X509Certificate {
  try {
    return new X509Certificate(pem);
  } catch {
    throw new OperatorError("A certificate of the broker is not readable PEM. Take it from the broker's metadata.");
  }
}

/** When the last of the certificates expires. It also checks their keys, which may have come without a metadata file. */
function lastExpiryOf(pems: string[]): number {
  const certificates = pems.map(readPinnedCertificate);
  for (const each of certificates) refuseWeakKey(each.publicKey, `The key of the certificate ${nameOf(each)}`);
  return Math.max(...certificates.map(({ validTo }) => Date.parse(validTo)));
}

function establish(given: SamlSource): SamlTrust {
  const { samlMetadata } = given;
  if (!samlMetadata) throw new OperatorError('The broker has no keys. Give --saml-metadata.');
  const { signingCertificates, encryptionCertificates, validUntil } = samlMetadata;
  const ends = [signingCertificates, encryptionCertificates].map(lastExpiryOf);
  const expiresAt = new Date(Math.min(...ends, validUntil ? Date.parse(validUntil) : Infinity)).toISOString();
  return { source: digestOfSource(given), mechanism: 'saml-metadata', metadata: samlMetadata, expiresAt };
}

export const trust: TrustRules<SamlBroker, SamlTrust, SamlSource> = {
  establish,
  expiryOf: ({ expiresAt }) => new Date(expiresAt),
  entityIdOf: ({ metadata }) => metadata.entityId,
};
