import type { BrokerSettings } from '../../../brokers/broker.js';
import { fingerprintOf } from '../../../brokers/certificates.js';
import type { Detail } from '../../../brokers/kind.js';
import { requestedAttributes, type SamlBroker } from './broker.js';
import type { SamlTrust } from './trust.js';

export function auditFacts({ metadata, ...plain }: BrokerSettings<SamlBroker>, trust: SamlTrust): Partial<Detail> {
  const followed = trust.mechanism === 'saml-metadata-url' ? trust : undefined;
  return {
    ...plain,
    mechanism: trust.mechanism,
    ...(followed && { url: followed.metadataUrl, metadataCertificates: followed.certificates.map(fingerprintOf) }),
    entityId: metadata.entityId,
    withdrawn: followed?.isWithdrawn,
    logoutServices: metadata.logoutServices?.map(({ binding, url }) => `${binding} ${url}`),
    // A federation moves it at every signing, which is no change to the broker.
    validUntil: followed ? undefined : metadata.validUntil,
    requestedAttributes: plain.attributesFromMetadata ? requestedAttributes(metadata) : undefined,
    signingCertificates: metadata.signingCertificates.map(fingerprintOf),
    encryptionCertificates: metadata.encryptionCertificates.map(fingerprintOf),
  };
}
