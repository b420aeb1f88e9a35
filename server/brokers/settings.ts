import { ATTRIBUTE_NAMES, attributesOfScope, NAME_AND_BIRTH, PERSON_IDENTIFIERS } from '../ftn/attributes.js';
import { offeredLevels, TEST_LEVELS } from '../ftn/levels.js';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, SIGNING_ALGORITHMS } from '../ftn/profile.js';
import type { Mode } from '../platform/config.js';
import { OperatorError } from '../platform/errors.js';
import type { OidcBroker, SamlBroker, SamlMetadata } from './broker.js';
import { encryptionKeyFor } from '../doors/oidc/broker/public-keys.js';
import { checkRedirectUris, type Site } from './redirect-uris.js';
import { flagOf, type BrokerOptions } from './registration.js';
import { statementOf, type OidcTrust, type Trust } from '../doors/oidc/broker/trust.js';

type State = 'id' | 'status' | 'activeSince' | 'trustedUntil';
type OidcSettings = Omit<OidcBroker, State>;
type SamlSettings = Omit<SamlBroker, State>;
type SharedSettings = Omit<OidcSettings | SamlSettings, 'protocol' | 'redirectUris'>;

/** What holds for a broker: the operator's options, then the broker's own documents, then the defaults. */
export type BrokerSettings = OidcSettings | SamlSettings;

const OIDC_OPTIONS = [
  'allowUnsignedRequests',
  'allowRequestWithoutExp',
  'signingAlg',
  'encryptionAlg',
  'encryptionEnc',
] as const;
const SAML_OPTIONS = ['assertionEncryption', 'signAssertion'] as const;

function refuseOptions(options: BrokerOptions, names: readonly (keyof BrokerOptions)[], reason: string): void {
  const given = names.filter((name) => options[name]);
  if (given.length > 0) throw new OperatorError(`${reason}. Leave out ${given.map(flagOf).join(' and ')}.`);
}

function sharedSettings(options: BrokerOptions, mode: Mode): SharedSettings {
  const { name, purpose = 'identification', defaultAcr, defaultScope, requireSpname = false, autoLogin } = options;
  if (mode === 'production' && options.grantedLevels?.length) {
    throw new OperatorError(
      'Levels are granted in test mode only: production offers loa2 to all. Leave out --grant-level.',
    );
  }
  if (mode === 'production') refuseOptions(options, ['autoLogin'], 'Automatic login exists in test mode only');
  const grantedLevels = (options.grantedLevels ?? []).filter((level) => !TEST_LEVELS.includes(level));
  const offered = offeredLevels(mode, grantedLevels);
  if (defaultAcr && !offered.includes(defaultAcr)) {
    const grant = mode === 'test' ? ', or grant it with --grant-level' : '';
    throw new OperatorError(
      `--default-acr ${defaultAcr} is not offered to this broker. Use ${offered.join(' or ')}${grant}.`,
    );
  }
  const allowedAttributes =
    options.allowedAttributes ?? (mode === 'test' ? ATTRIBUTE_NAMES : [...NAME_AND_BIRTH, ...PERSON_IDENTIFIERS]);
  const withheld = defaultScope
    ?.split(' ')
    .flatMap(attributesOfScope)
    .filter((one) => !allowedAttributes.includes(one));
  if (withheld?.length) {
    throw new OperatorError(
      `--default-scope asks for ${withheld.join(', ')}, which the broker is not allowed. Change it or --allow-attribute.`,
    );
  }
  return { name, purpose, defaultAcr, defaultScope, requireSpname, grantedLevels, allowedAttributes, autoLogin };
}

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

function algorithmsOf(options: BrokerOptions, trust: OidcTrust): OidcBroker['algorithms'] {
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

function oidcSettings(options: BrokerOptions, trust: OidcTrust, site: Site): OidcSettings {
  refuseOptions(options, SAML_OPTIONS, 'This broker speaks OpenID Connect, which has no SAML assertions');
  for (const [use, role] of Object.entries({ sig: 'signing', enc: 'encryption' })) {
    if (trust.keys.some((key) => key.use === use)) continue;
    const remedy = `Ask it for an RSA public key with "use": "${use}".`;
    throw new OperatorError([`The broker's ${role} key is missing.`, ...trust.skipped, remedy].join(' '));
  }
  const redirectUris = options.redirectUris ?? statementOf(trust)?.metadata.redirect_uris ?? [];
  return {
    protocol: 'oidc',
    ...sharedSettings(options, site.mode),
    redirectUris: checkRedirectUris(redirectUris, 'redirect URI', site),
    keys: trust.keys,
    algorithms: algorithmsOf(options, trust),
    allowUnsignedRequests: options.allowUnsignedRequests ?? false,
    allowRequestWithoutExp: options.allowRequestWithoutExp ?? false,
  };
}

function samlSettings(options: BrokerOptions, metadata: SamlMetadata, site: Site): SamlSettings {
  refuseOptions(options, OIDC_OPTIONS, 'This broker speaks SAML, which has no request objects or ID tokens');
  const consumerUrls = options.redirectUris ?? metadata.consumerUrls;
  const stranger = consumerUrls.find((url) => !metadata.consumerUrls.includes(url));
  if (stranger !== undefined) {
    throw new OperatorError(
      `A SAML broker's addresses come from its metadata, which does not list ${stranger}. Leave out --redirect-uri, ` +
        `or choose among ${metadata.consumerUrls.join(', ')}.`,
    );
  }
  return {
    protocol: 'saml',
    ...sharedSettings(options, site.mode),
    redirectUris: checkRedirectUris(consumerUrls, 'assertion consumer URL', site),
    metadata: { ...metadata, consumerUrls },
    assertionEncryption: options.assertionEncryption ?? 'aes128-gcm',
    signAssertion: options.signAssertion ?? metadata.wantsAssertionsSigned,
  };
}

/** Throws when the options and the broker's keys do not make a working broker together. */
export function settingsOf(options: BrokerOptions, trust: Trust, site: Site): BrokerSettings {
  return trust.mechanism === 'saml-metadata'
    ? samlSettings(options, trust.metadata, site)
    : oidcSettings(options, trust, site);
}
