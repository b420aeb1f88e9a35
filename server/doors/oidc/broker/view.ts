import type { Description, Facts } from '../../../brokers/kind.js';
import { SCOPES } from '../../../ftn/attributes.js';
import { dayOf } from '../../../platform/clock.js';
import { mutualTlsUrl } from '../../../platform/config/mutual-tls.js';
import type { Door } from '../../door.js';
import { OIDC_PATHS } from '../paths.js';
import { rootFingerprintOf } from './audit-facts.js';
import { isOidcBroker, type OidcBroker } from './broker.js';
import { encryptionKeyFor, keyStrength } from './public-keys.js';
import { keysExpiryOf, statementExpiryOf, statementOf, type OidcTrust } from './trust.js';

const MECHANISMS: Record<OidcTrust['mechanism'], string> = {
  'statement-url': 'entity statement URL',
  'pinned-statement': 'pinned entity statement',
  'pinned-keys': 'pinned keys',
  'jwks-uri': 'JWKS URI (deprecated)',
};

function trustFacts(trust: OidcTrust): Facts {
  const statement = statementOf(trust);
  return [
    ['url', 'URL', 'url' in trust ? trust.url : undefined],
    ['entityId', 'Entity ID', statement?.entityId],
    ['fingerprint', 'Statement SHA-256', statement?.fingerprint],
    ['statementExpiresAt', 'Statement expires', statementExpiryOf(trust)],
    ['trustRoot', 'Root SHA-256', rootFingerprintOf(trust)],
    ['federationKids', 'Federation keys', statement?.federationKeys.map(({ kid }) => kid)],
    ['signedJwksUri', 'Signed JWKS', statement?.metadata.signed_jwks_uri],
    ['signedJwksExpiresAt', 'Signed JWKS expires', keysExpiryOf(trust)],
  ];
}

export function describe(broker: OidcBroker, trust: OidcTrust): Description {
  const recipient = encryptionKeyFor(broker.keys, broker.algorithms.keyEncryption);
  return {
    mechanism: MECHANISMS[trust.mechanism],
    addressesLabel: 'Redirect URIs',
    options: {
      'Unsigned requests': broker.allowUnsignedRequests ? 'allowed' : 'refused',
      'Requests without exp': broker.allowRequestWithoutExp ? 'allowed' : 'refused',
      'ID token signature': broker.algorithms.signing,
      'ID token encryption': `${broker.algorithms.keyEncryption} with ${broker.algorithms.contentEncryption}`,
      'Post-logout URIs': broker.postLogoutRedirectUris,
      'TLS client certificates': broker.tlsClientCerts?.map(
        ({ name, sha256, expiresAt }) => `${name} until ${dayOf(expiresAt)}, SHA-256 ${sha256}`,
      ),
    },
    trust: trustFacts(trust),
    keys: broker.keys.map((key) => ({
      kid: key.unnamed ? `none (thumbprint ${key.kid})` : key.kid,
      use: key.use === 'sig' ? 'signing' : key === recipient ? 'encryption (in use)' : 'encryption',
      type: keyStrength(key),
      alg: key.alg,
    })),
  };
}

export const connection: Door['connection'] = async (broker, parts) => {
  const { issuer, baseUrl } = parts.config;
  const { currentStatement } = await import('../statement.js');
  const needsCertificate = isOidcBroker(broker) && broker.tlsClientCerts !== undefined;
  const backChannel = needsCertificate ? (mutualTlsUrl(parts.config) ?? '(FTN_MTLS_PORT is not set)') : baseUrl;
  const scopes = Object.entries(SCOPES).filter(([, names]) =>
    names.every((name) => broker.allowedAttributes.includes(name)),
  );
  return [
    ['clientId', 'Client ID', broker.id],
    ['issuer', 'Issuer', issuer],
    ['discovery', 'Discovery', baseUrl + OIDC_PATHS.discovery],
    ['authorizationEndpoint', 'Authorization endpoint', baseUrl + OIDC_PATHS.authorization],
    ['tokenEndpoint', 'Token endpoint', backChannel + OIDC_PATHS.token],
    ['userinfoEndpoint', 'Userinfo endpoint', backChannel + OIDC_PATHS.userinfo],
    ['introspectionEndpoint', 'Introspection endpoint', backChannel + OIDC_PATHS.introspection],
    ['endSessionEndpoint', 'Logout endpoint', baseUrl + OIDC_PATHS.logout],
    ['jwksUri', 'Our JWKS', baseUrl + OIDC_PATHS.jwks],
    ['signedJwksUri', 'Our signed JWKS', baseUrl + OIDC_PATHS.signedJwks],
    ['entityStatement', 'Our entity statement', baseUrl + OIDC_PATHS.entityStatement],
    ['fingerprint', 'Its SHA-256', (await currentStatement(parts)).fingerprint],
    ['clientAuthentication', 'Client authentication', 'private_key_jwt'],
    ['scopes', 'Scopes', ['openid', ...scopes.map(([scope]) => scope)]],
  ];
};
