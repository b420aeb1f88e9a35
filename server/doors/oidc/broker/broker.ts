import type { JWK } from 'jose';
import type { Broker } from '../../../brokers/broker.js';
import type { ContentEncryptionAlgorithm, KeyEncryptionAlgorithm, SigningAlgorithm } from '../../../ftn/profile.js';

/** A public key that was found strong enough. */
export type BrokerKey = JWK & {
  kty: 'RSA' | 'EC';
  kid: string;
  use: 'sig' | 'enc';
  /** It came without a `kid`, so this one is its thumbprint. The broker may know it by any other. */
  unnamed?: true;
};

export interface PinnedCertificate {
  /** In hexadecimal. */
  sha256: string;
  name: string;
  expiresAt: string;
}

export interface OidcBroker extends Broker {
  protocol: 'oidc';
  /** At least one signing key, and an encryption key that suits `algorithms.keyEncryption`. */
  keys: BrokerKey[];
  /** For what we send to the broker. */
  algorithms: {
    signing: SigningAlgorithm;
    keyEncryption: KeyEncryptionAlgorithm;
    contentEncryption: ContentEncryptionAlgorithm;
  };
  allowUnsignedRequests: boolean;
  allowRequestWithoutExp: boolean;
  postLogoutRedirectUris?: string[];
  /** When there are any, the back channel needs one of them. */
  tlsClientCerts?: PinnedCertificate[];
}

export const isOidcBroker = (broker: Broker | undefined): broker is OidcBroker => broker?.protocol === 'oidc';
