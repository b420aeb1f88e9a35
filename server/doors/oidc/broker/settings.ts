import type { BrokerSettings, CommonSettings } from '../../../brokers/broker.js';
import type { BrokerOptions } from '../../../brokers/options.js';
import { checkRedirectUris, type Site } from '../../../brokers/redirect-uris.js';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, SIGNING_ALGORITHMS } from '../../../ftn/profile.js';
import { OperatorError } from '../../../platform/errors.js';
import type { OidcBroker } from './broker.js';
import { pinCertificates } from './client-certificates.js';
import { encryptionKeyFor } from './public-keys.js';
import type { OidcOptions } from './registration.js';
import { statementOf, type OidcTrust } from './trust.js';

const LOGOUT_REMEDY = 'Give each full address with --post-logout-redirect-uri.';

/** An algorithm that the entity statement asks for, if it asks for one. */
function stated<Algorithm extends string>(
  value: string | undefined,
  supported: readonly Algorithm[],
  flag: string,
): Algorithm | undefined {
  const algorithm = supported.find((name) => name === value);
  if (value === undefined || algorithm) return algorithm;
  throw new OperatorError(
    `The entity statement asks for the algorithm "${value.slice(0, 40)}", which is not supported. ` +
      `Agree on one of ${supported.join(', ')} with the broker, and give it with ${flag}.`,
  );
}

function algorithmsOf(options: OidcOptions, trust: OidcTrust): OidcBroker['algorithms'] {
  const asked = statementOf(trust)?.metadata;
  const chosen =
    options.encryptionAlg ??
    stated(asked?.id_token_encrypted_response_alg, KEY_ENCRYPTION_ALGORITHMS, '--encryption-alg');
  const possible = KEY_ENCRYPTION_ALGORITHMS.filter((algorithm) => encryptionKeyFor(trust.keys, algorithm));
  const keyEncryption = possible.find((algorithm) => !chosen || algorithm === chosen);
  if (!keyEncryption) {
    throw new OperatorError(
      `No encryption key of the broker suits ${chosen}. Ask it for one, or use --encryption-alg ${possible.join(' or ')}.`,
    );
  }
  return {
    signing:
      options.signingAlg ??
      stated(asked?.id_token_signed_response_alg, SIGNING_ALGORITHMS, '--signing-alg') ??
      SIGNING_ALGORITHMS[0],
    keyEncryption,
    contentEncryption:
      options.encryptionEnc ??
      stated(asked?.id_token_encrypted_response_enc, CONTENT_ENCRYPTION_ALGORITHMS, '--encryption-enc') ??
      CONTENT_ENCRYPTION_ALGORITHMS[0],
  };
}

export function settingsOf(
  common: CommonSettings,
  options: BrokerOptions & OidcOptions,
  trust: OidcTrust,
  site: Site,
): BrokerSettings<OidcBroker> {
  for (const [use, role] of Object.entries({ sig: 'signing', enc: 'encryption' })) {
    if (trust.keys.some((key) => key.use === use)) continue;
    const remedy = `Ask it for an RSA public key with "use": "${use}".`;
    throw new OperatorError([`The broker's ${role} key is missing.`, ...trust.skipped, remedy].join(' '));
  }
  const redirectUris = options.redirectUris ?? statementOf(trust)?.metadata.redirect_uris ?? [];
  const { postLogoutRedirectUris: logoutUris = [], tlsClientCerts } = options;
  return {
    protocol: 'oidc',
    ...common,
    redirectUris: checkRedirectUris(redirectUris, 'redirect URI', site),
    keys: trust.keys,
    algorithms: algorithmsOf(options, trust),
    allowUnsignedRequests: options.allowUnsignedRequests ?? false,
    allowRequestWithoutExp: options.allowRequestWithoutExp ?? false,
    ...(logoutUris.length > 0 && {
      postLogoutRedirectUris: checkRedirectUris(logoutUris, 'post-logout address', site, LOGOUT_REMEDY),
    }),
    ...(tlsClientCerts && { tlsClientCerts: pinCertificates(tlsClientCerts) }),
  };
}
