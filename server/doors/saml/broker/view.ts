import { X509Certificate } from 'node:crypto';
import { fingerprintOf } from '../../../brokers/certificates.js';
import type { Description, Value } from '../../../brokers/kind.js';
import type { Door } from '../../door.js';
import { ourEntityId, singleLogoutUrl, singleSignOnUrl } from '../names.js';
import { SAML_PATHS } from '../paths.js';
import { requestedAttributes, type SamlBroker, type SamlMetadata } from './broker.js';
import type { SamlTrust } from './trust.js';

function certificateRow(use: string, pem: string): Record<string, Value> {
  const { subject, validTo } = new X509Certificate(pem);
  return { use, subject, expires: new Date(validTo), 'sha-256': fingerprintOf(pem) };
}

function logoutAddresses({ logoutServices }: SamlMetadata): Value {
  if (!logoutServices) return 'not stored; give the metadata again to brokers update --saml-metadata';
  return logoutServices.length > 0 ? logoutServices.map(({ binding, url }) => `${url} (${binding})`) : 'none';
}

export function describe(broker: SamlBroker, trust: SamlTrust): Description {
  const followed = trust.mechanism === 'saml-metadata-url' ? trust : undefined;
  const { metadata, assertionEncryption, signAssertion } = broker;
  return {
    mechanism: followed ? 'SAML metadata URL' : 'pinned SAML metadata',
    addressesLabel: 'Consumer URLs',
    options: {
      'Logout addresses': logoutAddresses(metadata),
      'Unsigned requests': broker.allowUnsignedRequests ? 'allowed' : 'refused',
      NameID: broker.nameId ?? 'transient, which each request must name',
      'Attributes from metadata': broker.attributesFromMetadata ? requestedAttributes(metadata) : undefined,
      'Assertion encryption': assertionEncryption,
      'Assertion signed': signAssertion,
    },
    trust: [
      ['url', 'URL', followed?.metadataUrl],
      ['entityId', 'Entity ID', metadata.entityId],
      ['metadataCertificates', 'Signer SHA-256', followed?.certificates.map(fingerprintOf)],
    ],
    keys: [
      ...metadata.signingCertificates.map((pem) => certificateRow('signing', pem)),
      ...metadata.encryptionCertificates.map((pem) => certificateRow('encryption', pem)),
    ],
  };
}

export const connection: Door['connection'] = (_, { config }) => [
  ['entityId', 'Our entity ID', ourEntityId(config)],
  ['metadata', 'Our metadata', config.baseUrl + SAML_PATHS.metadata],
  ['singleSignOn', 'Requests (POST, Redirect)', singleSignOnUrl(config)],
  ['singleLogout', 'Logout (POST, Redirect)', singleLogoutUrl(config)],
];
