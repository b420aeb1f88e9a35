import type { Broker } from '../../../brokers/broker.js';

/** Where a `LogoutResponse` goes. */
export interface LogoutService {
  binding: 'post' | 'redirect';
  url: string;
}

/** An `AttributeConsumingService`. A requested attribute that lists values is wanted with no other. */
export interface AttributeService {
  index: string;
  requested: { uri: string; values: string[] }[];
}

/** What a SAML broker's metadata pins. Certificates are PEM. */
export interface SamlMetadata {
  entityId: string;
  consumerUrls: string[];
  /** Release 13f9e5e stored none. */
  logoutServices?: LogoutService[];
  /** The default one first. */
  attributeServices?: AttributeService[];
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
  attributesFromMetadata?: boolean;
}

export const isSamlBroker = (broker: Broker | undefined): broker is SamlBroker => broker?.protocol === 'saml';

/** A line for each service, for people. */
export function requestedAttributes({ attributeServices = [] }: SamlMetadata): string[] {
  const nameOf = ({ uri, values }: AttributeService['requested'][number]): string =>
    values.length > 0 ? `${uri}=${values.join('|')}` : uri;
  return attributeServices.map(({ index, requested }) => `service ${index}: ${requested.map(nameOf).join(' ')}`);
}
