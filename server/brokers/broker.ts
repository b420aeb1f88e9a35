import type { JWK } from 'jose';
import type { AttributeName } from '../ftn/attributes.js';
import type { Level } from '../ftn/levels.js';
import type { ContentEncryptionAlgorithm, KeyEncryptionAlgorithm, Purpose, SigningAlgorithm } from '../ftn/profile.js';

/** A public key that was found strong enough. */
export type BrokerKey = JWK & {
  kty: 'RSA' | 'EC';
  kid: string;
  use: 'sig' | 'enc';
  /** It came without a `kid`, so this one is its thumbprint. The broker may know it by any other. */
  unnamed?: true;
};

interface BrokerBase {
  id: string;
  name: string;
  status: 'active' | 'suspended';
  /** When the broker was added or last resumed. A login begun under another value must not yield a token. */
  activeSince: Date;
  purpose: Purpose;
  /** Compared exactly. For SAML these are the assertion consumer URLs. */
  redirectUris: string[];
  defaultAcr?: Level;
  /** Space-separated scopes or claim names, added when a request asks for no personal data. */
  defaultScope?: string;
  requireSpname: boolean;
  /** Real levels that this broker may ask for in test mode. */
  grantedLevels: Level[];
  allowedAttributes: AttributeName[];
  /** Test mode: who is logged in with no page, in the form of a `login_hint` without its `auto:`. */
  autoLogin?: string;
  /** After this, the broker's keys are too stale or its metadata has expired, and it is refused. */
  trustedUntil?: Date;
}

export interface OidcBroker extends BrokerBase {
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
}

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

export interface SamlBroker extends BrokerBase {
  protocol: 'saml';
  metadata: SamlMetadata;
  assertionEncryption: (typeof ASSERTION_ENCRYPTIONS)[number];
  signAssertion: boolean;
}

export type Broker = OidcBroker | SamlBroker;

/** A server's in-memory view of the brokers. A broker's object is replaced when it changes, never mutated. */
export interface BrokerDirectory {
  /** On a miss these first catch up with the database, so a broker that was just added is found. */
  find(id: string): Promise<Broker | undefined>;
  findByEntityId(entityId: string): Promise<SamlBroker | undefined>;
  all(): Broker[];
  /** For a message that names an unknown `kid`: refetches the keys if the rate limit allows. Never rejects. */
  refreshForUnknownKey(broker: OidcBroker): Promise<OidcBroker>;
}
