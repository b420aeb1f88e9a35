import type { Definition } from '../../attributes/definition.js';
import { ATTRIBUTES, CHAIN_LEVEL_ATTRIBUTE, SCOPES } from '../../ftn/attributes.js';
import { offeredLevels } from '../../ftn/levels.js';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, SIGNING_ALGORITHMS } from '../../ftn/profile.js';
import type { Config } from '../../platform/config.js';
import { mutualTlsUrl } from '../../platform/config/mutual-tls.js';
import { OIDC_PATHS } from './paths.js';

export const RESPONSE_MODES = ['query', 'form_post'] as const;

export const PERSON_CLAIMS = [...Object.values(ATTRIBUTES), CHAIN_LEVEL_ATTRIBUTE.name];

function backChannelAt(baseUrl: string): Record<string, string> {
  return {
    token_endpoint: baseUrl + OIDC_PATHS.token,
    userinfo_endpoint: baseUrl + OIDC_PATHS.userinfo,
    introspection_endpoint: baseUrl + OIDC_PATHS.introspection,
  };
}

/** Discovery, and the same in the entity statement. It depends on the configuration alone. */
export function providerMetadata(config: Config): Record<string, unknown> {
  const { issuer, baseUrl, mode } = config;
  const mtlsUrl = mutualTlsUrl(config);
  return {
    issuer,
    authorization_endpoint: baseUrl + OIDC_PATHS.authorization,
    ...backChannelAt(baseUrl),
    end_session_endpoint: baseUrl + OIDC_PATHS.logout,
    ...(mtlsUrl && { mtls_endpoint_aliases: backChannelAt(mtlsUrl), tls_client_certificate_bound_access_tokens: true }),
    jwks_uri: baseUrl + OIDC_PATHS.jwks,
    signed_jwks_uri: baseUrl + OIDC_PATHS.signedJwks,
    response_types_supported: ['code'],
    response_modes_supported: RESPONSE_MODES,
    grant_types_supported: ['authorization_code'],
    subject_types_supported: ['public'],
    scopes_supported: ['openid', ...Object.keys(SCOPES)],
    acr_values_supported: offeredLevels(mode),
    claims_supported: ['iss', 'sub', 'acr', 'amr', 'auth_time', ...PERSON_CLAIMS],
    claims_parameter_supported: true,
    ui_locales_supported: ['fi', 'sv', 'en'],
    code_challenge_methods_supported: ['S256'],
    authorization_response_iss_parameter_supported: true,
    request_parameter_supported: true,
    request_uri_parameter_supported: false,
    require_signed_request_object: true,
    request_object_signing_alg_values_supported: SIGNING_ALGORITHMS,
    request_object_encryption_alg_values_supported: KEY_ENCRYPTION_ALGORITHMS,
    request_object_encryption_enc_values_supported: CONTENT_ENCRYPTION_ALGORITHMS,
    token_endpoint_auth_methods_supported: ['private_key_jwt'],
    token_endpoint_auth_signing_alg_values_supported: SIGNING_ALGORITHMS,
    introspection_endpoint_auth_methods_supported: ['private_key_jwt'],
    introspection_endpoint_auth_signing_alg_values_supported: SIGNING_ALGORITHMS,
    id_token_signing_alg_values_supported: SIGNING_ALGORITHMS,
    id_token_encryption_alg_values_supported: KEY_ENCRYPTION_ALGORITHMS,
    id_token_encryption_enc_values_supported: CONTENT_ENCRYPTION_ALGORITHMS,
    userinfo_signing_alg_values_supported: SIGNING_ALGORITHMS,
    userinfo_encryption_alg_values_supported: KEY_ENCRYPTION_ALGORITHMS,
    userinfo_encryption_enc_values_supported: CONTENT_ENCRYPTION_ALGORITHMS,
  };
}

/** For the second port's discovery. A client of Connective's reads that one, and knows nothing of aliases. */
export function withAliasesInPlace(metadata: Record<string, unknown>): Record<string, unknown> {
  return { ...metadata, ...(metadata.mtls_endpoint_aliases as object) };
}

/** For discovery alone: brokers pin the entity statement, which must not change with the attributes. */
export function withDefinedClaims(metadata: Record<string, unknown>, definitions: readonly Definition[]): object {
  const claims = [metadata.claims_supported, definitions.map(({ uri }) => uri)].flat();
  return { ...metadata, claims_supported: claims };
}
