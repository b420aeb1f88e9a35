import { defineProblems } from '../../platform/errors.js';

const invalidClient = { error: 'invalid_client', status: 401 };

export const tokenProblems = defineProblems({
  'assertion-missing': {
    ...invalidClient,
    cause: 'The request is not authenticated with a client_assertion.',
    remedy: 'Use private_key_jwt. Send no client secret and no Authorization header.',
  },
  'credentials-several': {
    error: 'invalid_request',
    cause: 'The request has a client secret or an Authorization header besides its client_assertion.',
    remedy: 'Authenticate with the client_assertion alone.',
  },
  'assertion-type': {
    error: 'invalid_request',
    cause: 'The client_assertion_type is missing or wrong.',
    remedy: 'Send urn:ietf:params:oauth:client-assertion-type:jwt-bearer.',
  },
  'assertion-malformed': {
    ...invalidClient,
    cause: 'The client assertion is not a well-formed signed JWT.',
    remedy: 'Send a compact JWS of a JSON object, at most 16 KiB long and nested at most 8 deep.',
  },
  'assertion-subject': {
    ...invalidClient,
    cause: 'The iss and sub of the client assertion are not both the client ID.',
    remedy: 'Set iss, sub and the client_id parameter to the same client ID.',
  },
  'assertion-algorithm': {
    ...invalidClient,
    cause: 'The signature of the client assertion is not RS256, PS256 or ES256.',
    remedy: 'Sign with one of these.',
  },
  'assertion-key-unknown': {
    ...invalidClient,
    cause:
      'The kid and alg of the client assertion match no registered signing key, so its signature cannot be verified.',
    remedy:
      'Sign with a registered key and name its kid, or leave kid out. ftn-idp brokers show lists the keys, and brokers update pins others with --jwks or --signing-key.',
  },
  'assertion-signature': {
    ...invalidClient,
    cause: "The signature of the client assertion does not verify with the broker's registered keys.",
    remedy:
      'Sign with the private half of a registered signing key. Operators pin another with --jwks or --signing-key.',
  },
  'assertion-audience': {
    ...invalidClient,
    cause: 'The aud of the client assertion is not our token endpoint, the endpoint called or our issuer.',
    remedy: 'Use one of them exactly as discovery gives it.',
  },
  'assertion-exp-missing': {
    ...invalidClient,
    cause: 'The client assertion has no exp.',
    remedy: 'Set exp at most 10 minutes ahead.',
  },
  'assertion-expired': {
    ...invalidClient,
    cause: 'The client assertion has expired: its exp has passed.',
    remedy: 'Make a new assertion for each token request, and check your clock. We tolerate 15 seconds.',
  },
  'assertion-exp-too-far': {
    ...invalidClient,
    cause: 'The exp of the client assertion is more than 10 minutes ahead.',
    remedy: 'Shorten its life. exp is in seconds, not milliseconds.',
  },
  'assertion-not-yet-valid': {
    ...invalidClient,
    cause: 'The nbf or iat of the client assertion is in the future.',
    remedy: 'Check your clock. We tolerate 15 seconds.',
  },
  'assertion-jti-missing': {
    ...invalidClient,
    cause: 'The client assertion has no jti, or it is not a string.',
    remedy: 'Give each assertion a new random jti.',
  },
  'assertion-replayed': {
    ...invalidClient,
    cause: 'The jti of the client assertion has already been used.',
    remedy: 'Make a new assertion for each token request, also for a retry.',
  },
  'assertion-is-request': {
    ...invalidClient,
    cause: 'The client assertion has the typ or the parameters of a request object, which browsers see.',
    remedy: 'Make a separate JWT with only iss, sub, aud, jti, iat and exp. Its typ is JWT or absent.',
  },
  'grant-type': {
    error: 'unsupported_grant_type',
    cause: 'The grant_type is not authorization_code.',
    remedy: 'Use authorization_code. There are no refresh tokens.',
  },
  'token-parameter-missing': {
    error: 'invalid_request',
    cause: 'A required parameter of the token request is missing.',
    remedy: 'Send grant_type, code and redirect_uri.',
  },
  'token-request-invalid': {
    error: 'invalid_request',
    cause: 'The request is not a valid OAuth request.',
    remedy: 'Send only the parameters and headers that the profile describes, each once.',
  },
  'introspection-token-missing': {
    error: 'invalid_request',
    cause: 'The introspection request has no token.',
    remedy: 'Send the access token as the form parameter token.',
  },
  'origin-header': {
    error: 'invalid_request',
    cause: 'The request has an Origin header, as one from a browser does.',
    remedy: "Call the token, userinfo and introspection endpoints from the broker's server.",
  },
  'code-unknown': {
    error: 'invalid_grant',
    cause: 'The code is not one that was issued to this broker.',
    remedy: 'Send the code exactly as received, as the broker that asked for it.',
  },
  'code-expired': {
    error: 'invalid_grant',
    cause: 'The code has expired.',
    remedy: 'Redeem a code within 60 seconds, and within 10 minutes of the authorization request.',
  },
  'code-used': {
    error: 'invalid_grant',
    cause: 'The code has already been used.',
    remedy: 'Redeem each code once. A second try also revokes the access token of the first.',
  },
  'code-revoked': {
    error: 'invalid_grant',
    cause: 'Since the login, the broker was suspended or registered anew, or the user was locked, removed or changed.',
    remedy: 'Start a new identification.',
  },
  'code-redirect-uri': {
    error: 'invalid_grant',
    cause: 'The redirect_uri differs from the one in the authorization request.',
    remedy: 'Send the same redirect_uri in both.',
  },
  'code-verifier': {
    error: 'invalid_grant',
    cause: 'The PKCE code_verifier is missing, unexpected, or does not match the code_challenge.',
    remedy: 'Send the verifier, of 43 to 128 characters, exactly when the authorization request had a challenge.',
  },
  'access-token-invalid': {
    error: 'invalid_token',
    status: 401,
    cause: 'The access token is missing, unknown, expired or revoked.',
    remedy: 'Send it as Authorization: Bearer, within expires_in of the token response.',
  },
  'access-token-malformed': {
    error: 'invalid_request',
    cause: 'The userinfo request is malformed, or has an access token in more than one place.',
    remedy: 'Send one token, as Authorization: Bearer, and no parameters.',
  },
  'access-token-scope': {
    error: 'insufficient_scope',
    status: 403,
    cause: 'The userinfo request names a scope that the access token does not have.',
    remedy: 'Leave the scope parameter out.',
  },
});
