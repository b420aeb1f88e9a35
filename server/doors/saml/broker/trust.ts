import { X509Certificate } from 'node:crypto';
import { nameOf, refuseWeakKey } from '../../../brokers/certificates.js';
import type { TrustContext } from '../../../brokers/kind.js';
import { digestOfSource } from '../../../brokers/sources.js';
import { OperatorError } from '../../../platform/errors.js';
import type { Choice, Service } from './aggregate/service.js';
import type { SamlMetadata } from './broker.js';
import type { SamlSource } from './registration.js';

interface Verified {
  metadata: SamlMetadata;
  /** When the metadata expires, or its last certificate for a use. */
  expiresAt: string;
}

export interface Followed extends Verified, Service {
  mechanism: 'saml-metadata-url';
  /** Not `url`: release 13f9e5e would take that for an entity statement's, and count its refresh as good. */
  metadataUrl: string;
  /** PEM. One of them signs the metadata. */
  certificates: string[];
  /** The aggregate has dropped the service, and `expiresAt` is when we learned that. */
  isWithdrawn?: boolean;
}

export type SamlTrust = { source: string } & (Followed | ({ mechanism: 'saml-metadata' } & Verified));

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

function expiryOf({ signingCertificates, encryptionCertificates, validUntil }: SamlMetadata): string {
  const ends = [signingCertificates, encryptionCertificates].filter((pems) => pems.length > 0).map(lastExpiryOf);
  return new Date(Math.min(...ends, validUntil ? Date.parse(validUntil) : Infinity)).toISOString();
}

export async function followUrl(
  metadataUrl: string,
  { entityId, certificates = [] }: Choice,
  { config, now }: TrustContext,
): Promise<Followed> {
  const { serviceAtUrl } = await import('./aggregate/service.js');
  // Whether the broker can do without a signing key depends on its options, which `settingsOf` knows.
  const service = await serviceAtUrl(metadataUrl, { entityId, certificates, mayLackSigningKey: true }, config, now);
  return {
    mechanism: 'saml-metadata-url',
    metadataUrl,
    certificates,
    ...service,
    expiresAt: expiryOf(service.metadata),
  };
}

export async function establish(given: SamlSource, context: TrustContext): Promise<SamlTrust> {
  const { samlMetadata: metadata, entityId, metadataCert: certificates } = given;
  const source = digestOfSource(given);
  if (typeof metadata === 'string')
    return { source, ...(await followUrl(metadata, { entityId, certificates }, context)) };
  if (entityId !== undefined || certificates) {
    throw new OperatorError('--entity-id and --metadata-cert apply to a file or a URL. Give it with --saml-metadata.');
  }
  if (!metadata) throw new OperatorError('The broker has no keys. Give --saml-metadata.');
  return { source, mechanism: 'saml-metadata', metadata, expiresAt: expiryOf(metadata) };
}

/** Of a broker that follows a URL, each of the three flags can be changed alone. A file replaces them all. */
export function amend(given: SamlSource, old: SamlTrust): SamlSource {
  if (old.mechanism !== 'saml-metadata-url' || typeof given.samlMetadata === 'object') return given;
  const { metadataUrl: samlMetadata, certificates: metadataCert, metadata } = old;
  return { samlMetadata, entityId: metadata.entityId, metadataCert, ...given };
}
