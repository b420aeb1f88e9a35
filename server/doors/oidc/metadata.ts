import { ATTRIBUTES, CHAIN_LEVEL_ATTRIBUTE, SCOPES } from '../../ftn/attributes.js';
import { offeredLevels } from '../../ftn/levels.js';
import { CONTENT_ENCRYPTION_ALGORITHMS, KEY_ENCRYPTION_ALGORITHMS, SIGNING_ALGORITHMS } from '../../ftn/profile.js';
import type { Config } from '../../platform/config.js';
import { OIDC_PATHS } from './paths.js';

export const RESPONSE_MODES = ['query', 'form_post'] as const;

export const PERSON_CLAIMS = [...Object.values(ATTRIBUTES), CHAIN_LEVEL_ATTRIBUTE.name];

/** Discovery, and the same in the entity statement. It depends on the configuration alone. */
export function providerMetadata({ issuer, baseUrl, mode }: Config): Record<string, unknown> {
  return {
    issuer,
    authorization_endpoint: baseUrl + OIDC_PATHS.authorization,
    token_endpoint: baseUrl + OIDC_PATHS.token,
    userinfo_endpoint: baseUrl + OIDC_PATHS.userinfo,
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
    id_token_signing_alg_values_supported: SIGNING_ALGORITHMS,
    id_token_encryption_alg_values_supported: KEY_ENCRYPTION_ALGORITHMS,
    id_token_encryption_enc_values_supported: CONTENT_ENCRYPTION_ALGORITHMS,
    userinfo_signing_alg_values_supported: SIGNING_ALGORITHMS,
    userinfo_encryption_alg_values_supported: KEY_ENCRYPTION_ALGORITHMS,
    userinfo_encryption_enc_values_supported: CONTENT_ENCRYPTION_ALGORITHMS,
  };
}
