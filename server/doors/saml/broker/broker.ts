import type { Broker } from '../../../brokers/broker.js';

/** Where a `LogoutResponse` goes. */
export interface LogoutService {
  binding: 'post' | 'redirect';
  url: string;
}

/** What a SAML broker's metadata pins. Certificates are PEM. */
export interface SamlMetadata {
  entityId: string;
  consumerUrls: string[];
  /** Schema 007's program stored none. */
  logoutServices?: LogoutService[];
  signingCertificates: string[];
  encryptionCertificates: string[];
  wantsAssertionsSigned: boolean;
  /** ISO 8601. */
  validUntil?: string;
}

export const ASSERTION_ENCRYPTIONS = ['aes128-gcm', 'aes256-gcm', 'aes256-cbc'] as const;
export const NAME_IDS = ['transient', 'persistent'] as const;

export interface SamlBroker extends Broker {
  protocol: 'saml';
  metadata: SamlMetadata;
  assertionEncryption: (typeof ASSERTION_ENCRYPTIONS)[number];
  signAssertion: boolean;
  /** What a request gets that names no format. Without it a request must name the transient one. */
  nameId?: (typeof NAME_IDS)[number];
  allowUnsignedRequests?: boolean;
}

export const isSamlBroker = (broker: Broker | undefined): broker is SamlBroker => broker?.protocol === 'saml';
