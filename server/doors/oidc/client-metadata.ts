// A broker as oidc-provider is told of it.
import type { AdapterPayload, JWK } from 'oidc-provider';
import type { BrokerJwt } from './broker-jwt.js';
import type { OidcBroker } from './broker/broker.js';
import { encryptionKeyFor } from './broker/public-keys.js';

/** The library picks keys by `kid` and by its own ranking, so it gets only ours, under the names that the broker uses. */
export function clientKeys({ keys, algorithms }: OidcBroker, assertion?: BrokerJwt): JWK[] {
  const recipient = encryptionKeyFor(keys, algorithms.keyEncryption);
  const sentKid = typeof assertion?.header.kid === 'string' ? assertion.header.kid : undefined;
  return keys
    .filter((key) => key.use === 'sig' || key === recipient)
    .map(({ unnamed, ...key }) => (unnamed ? { ...key, kid: key.use === 'sig' ? sentKid : undefined } : key));
}

export function clientMetadata({ id, algorithms, tlsClientCerts }: OidcBroker, keys: JWK[]): AdapterPayload {
  return {
    client_id: id,
    // The library never redirects here: it compares a token request's redirect_uri with the code's.
    redirect_uris: ['https://unused.invalid/'],
    token_endpoint_auth_method: 'private_key_jwt',
    tls_client_certificate_bound_access_tokens: tlsClientCerts !== undefined,
    jwks: { keys },
    id_token_signed_response_alg: algorithms.signing,
    id_token_encrypted_response_alg: algorithms.keyEncryption,
    id_token_encrypted_response_enc: algorithms.contentEncryption,
    userinfo_signed_response_alg: algorithms.signing,
    userinfo_encrypted_response_alg: algorithms.keyEncryption,
    userinfo_encrypted_response_enc: algorithms.contentEncryption,
  };
}
