import type { Broker } from '../../../brokers/broker.js';

/** What a SAML broker's metadata pins. Certificates are PEM. */
export interface SamlMetadata {
  entityId: string;
  consumerUrls: string[];
  signingCertificates: string[];
  encryptionCertificates: string[];
  wantsAssertionsSigned: boolean;
  /** ISO 8601. */
  validUntil?: string;
}

export const ASSERTION_ENCRYPTIONS = ['aes128-gcm', 'aes256-gcm', 'aes256-cbc'] as const;

export interface SamlBroker extends Broker {
  protocol: 'saml';
  metadata: SamlMetadata;
  assertionEncryption: (typeof ASSERTION_ENCRYPTIONS)[number];
  signAssertion: boolean;
}

export const isSamlBroker = (broker: Broker | undefined): broker is SamlBroker => broker?.protocol === 'saml';
