import { X509Certificate } from 'node:crypto';
import { fingerprintOf } from '../../../brokers/certificates.js';
import type { Description, Value } from '../../../brokers/kind.js';
import type { Door } from '../../door.js';
import { ourEntityId, singleSignOnUrl } from '../names.js';
import { SAML_PATHS } from '../paths.js';
import type { SamlBroker } from './broker.js';

function certificateRow(use: string, pem: string): Record<string, Value> {
  const { subject, validTo } = new X509Certificate(pem);
  return { use, subject, expires: new Date(validTo), 'sha-256': fingerprintOf(pem) };
}

export function describe({ metadata, assertionEncryption, signAssertion }: SamlBroker): Description {
  return {
    mechanism: 'pinned SAML metadata',
    addressesLabel: 'Consumer URLs',
    options: { 'Assertion encryption': assertionEncryption, 'Assertion signed': signAssertion },
    trust: [['entityId', 'Entity ID', metadata.entityId]],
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
];
