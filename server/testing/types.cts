// The package's public types, and the lists that they come from. They name no other package's types, so a
// suite needs none installed.

export const SCENARIOS = [
  'expired-token',
  'wrong-nonce',
  'wrong-audience',
  'wrong-issuer',
  'wrong-state',
  'lower-level',
  'missing-identity',
  'bad-signature',
  'unknown-key',
  'unencrypted-token',
  'token-error',
  'slow-token',
] as const;

export type Scenario = (typeof SCENARIOS)[number];

/** A private RSA or EC key as a JWK. */
export interface PrivateKey {
  kty: 'RSA' | 'EC';
  kid: string;
  use: 'sig' | 'enc';
  alg: string;
  [member: string]: string;
}

/** The flags of `brokers add` in camel case, as in a setup file. A test holds them to the command's own. */
export interface BrokerOptions {
  /** Default: `broker-1`, `broker-2` and so on. */
  id?: string;
  name?: string;
  redirectUris?: readonly string[];
  /** Public keys: a JWKS, or the path of a file. Without any source of keys, key pairs are made. */
  jwks?: object | string;
  /** The path of a public key or a certificate. */
  signingKey?: string | readonly string[];
  /** The path of a public key or a certificate. */
  encryptionKey?: string | readonly string[];
  /** The path of a new file for the private keys that are made. */
  generateKeys?: string;
  /** A URL, or the path of a file. */
  entityStatement?: string;
  fingerprint?: string;
  /** The path of a file. */
  trustRoot?: string;
  /** The path of a file. */
  trustStatement?: string;
  jwksUri?: string;
  allowDeprecatedJwksUri?: boolean;
  /** The XML, the path of a file, or a URL. */
  samlMetadata?: string;
  entityId?: string;
  /** The path of a file. */
  metadataCert?: string | readonly string[];
  /** Needed with `secretFile`. */
  protocol?: 'oidc' | 'saml' | 'tupas' | 'signed-link';
  /** The path of a file. */
  secretFile?: string;
  secretFormat?: 'text' | 'hex';
  secretVersion?: string;
  returnPrefixes?: readonly string[];
  allowLegacyProtocol?: boolean;
  tupasIdTypes?: readonly ('01' | '02' | '03')[];
  tupasBankNumber?: string;
  linkAttribute?: string;
  purpose?: 'identification' | 'weak-chaining' | 'strong-chaining';
  defaultAcr?: string;
  defaultScope?: string;
  requireSpname?: boolean;
  grantedLevels?: readonly string[];
  allowedAttributes?: readonly string[];
  allowUnsignedRequests?: boolean;
  allowRequestWithoutExp?: boolean;
  postLogoutRedirectUris?: readonly string[];
  /** The paths of certificates. */
  tlsClientCerts?: readonly string[];
  signingAlg?: 'RS256' | 'PS256' | 'ES256';
  encryptionAlg?: 'RSA-OAEP' | 'RSA-OAEP-256' | 'ECDH-ES';
  encryptionEnc?: 'A128GCM' | 'A256GCM' | 'A128CBC-HS256';
  assertionEncryption?: 'aes128-gcm' | 'aes256-gcm' | 'aes256-cbc';
  signAssertion?: boolean;
  nameId?: 'transient' | 'persistent';
  attributesFromMetadata?: boolean;
  /** A username. Every request of the broker is answered for that user, with no page. */
  autoLogin?: string;
}

export const KEY_SOURCES = [
  'jwks',
  'signingKey',
  'encryptionKey',
  'entityStatement',
  'jwksUri',
  'samlMetadata',
  'secretFile',
] as const;

export type KeySourceName = (typeof KEY_SOURCES)[number];

export interface Broker {
  /** The client ID. */
  id: string;
  redirectUris: string[];
}

export interface BrokerWithKeys extends Broker {
  signingKey: PrivateKey;
  encryptionKey: PrivateKey;
}

/** The members of a user in a JSON import, such as `hetu`, `family_name`, `first_names` and `companies`. */
export interface UserOptions {
  /** Default: `user-1`, `user-2` and so on. */
  username?: string;
  /** Default: `123456`. */
  password?: string;
  /** A fixed code. Default: `1234`. */
  code?: string;
  [member: string]: unknown;
}

export interface User {
  username: string;
  /** Absent when a hash was given. */
  password?: string;
  /** Absent when a TOTP secret was given. */
  code?: string;
}

export interface SandboxOptions {
  /** Default: a free one. */
  port?: number;
  /** Attributes, brokers and users to begin with: the path of a setup file, or its content. */
  setup?:
    string | { attributes?: readonly (string | object)[]; brokers?: readonly object[]; users?: readonly object[] };
  /** Configuration variables, such as `FTN_BANK_NAME`. Those of the test process are not passed on. */
  env?: Record<string, string>;
}

export interface LoginOptions {
  /** A username. Default: `12345678`. */
  user?: string;
  /** Default: the one given to `addUser`, or `123456`. */
  password?: string;
  /** Default: the one given to `addUser`, or `1234`. */
  code?: string;
  scenario?: Scenario;
  /** Which to choose, when the approval page offers several companies or values, counted from 1. */
  company?: number;
  /** Uses the bank's app instead of the password, and answers so on the simulated phone. `true` approves. */
  app?: boolean | 'approve' | 'deny';
  /** Presses Cancel instead of logging in. */
  cancel?: boolean;
  /** Posts these fields to the URL, as for SAML's POST binding. */
  form?: Record<string, string>;
}
