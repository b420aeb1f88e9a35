import type { Config } from '../../platform/config.js';
import { mutualTlsUrl } from '../../platform/config/mutual-tls.js';
import { SAML_PATHS } from './paths.js';

export const NS = {
  protocol: 'urn:oasis:names:tc:SAML:2.0:protocol',
  assertion: 'urn:oasis:names:tc:SAML:2.0:assertion',
  metadata: 'urn:oasis:names:tc:SAML:2.0:metadata',
  algorithms: 'urn:oasis:names:tc:SAML:metadata:algsupport',
  signature: 'http://www.w3.org/2000/09/xmldsig#',
  /** In metadata it is also the `Binding` of such an endpoint, which others then pass over. */
  holderOfKey: 'urn:oasis:names:tc:SAML:2.0:profiles:holder-of-key:SSO:browser',
  ftn: 'http://ftn.ficora.fi/2017/req_ext',
} as const;

export const BINDINGS = {
  post: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST',
  redirect: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect',
} as const;

export const TRANSIENT_FORMAT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient';
export const PERSISTENT_FORMAT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:persistent';
export const UNSPECIFIED_FORMAT = 'urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified';
export const ENTITY_FORMAT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:entity';
export const URI_NAME_FORMAT = 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri';
export const STATUS_PREFIX = 'urn:oasis:names:tc:SAML:2.0:status:';

/** The address of our metadata, so that the name alone leads a broker to it. */
export function ourEntityId({ baseUrl }: Pick<Config, 'baseUrl'>): string {
  return baseUrl + SAML_PATHS.metadata;
}

export function singleLogoutUrl({ baseUrl }: Pick<Config, 'baseUrl'>): string {
  return baseUrl + SAML_PATHS.singleLogout;
}

export function singleSignOnUrl({ baseUrl }: Pick<Config, 'baseUrl'>): string {
  return baseUrl + SAML_PATHS.singleSignOn;
}

/** Only with mutual TLS. */
export function holderOfKeyUrl(config: Config): string | undefined {
  const baseUrl = mutualTlsUrl(config);
  return baseUrl && baseUrl + SAML_PATHS.holderOfKey;
}
