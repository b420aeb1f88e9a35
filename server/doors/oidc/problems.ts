import { defineProblems } from '../../platform/errors.js';

const INSIDE = 'Beside a request object, a value counts only for a broker registered with --allow-unsigned-requests.';

/** Raised before the broker's signature is verified, so shown as a page and never redirected. */
export const untrustedRequestProblems = defineProblems({
  'client-id-missing': {
    error: 'invalid_request',
    cause: 'The request does not say which broker sent it.',
    remedy: 'Put client_id and iss into the request object.',
  },
  'client-id-mismatch': {
    error: 'invalid_request',
    cause: 'The client_id parameter differs from the one in the signed JWT.',
    remedy: 'Send the same client ID in both places.',
  },
  'request-unsigned': {
    error: 'invalid_request',
    cause: 'The request has no signed request object.',
    remedy:
      'Send the parameters as a signed JWT in the request parameter, or have the broker registered with --allow-unsigned-requests.',
  },
  'request-uri-unsupported': {
    error: 'request_uri_not_supported',
    cause: 'The request_uri parameter is not supported.',
    remedy: 'Send the request object itself in the request parameter, by POST if it is long.',
  },
  'request-malformed': {
    error: 'invalid_request_object',
    cause: 'The request object is not a well-formed signed JWT.',
    remedy:
      'Send a compact JWS of a JSON object, at most 16 KiB long and nested at most 8 deep. Sign before you encrypt.',
  },
  'request-undecryptable': {
    error: 'invalid_request_object',
    cause: 'The encrypted request object cannot be decrypted.',
    remedy: 'Encrypt to a current key with use=enc in our key set, with algorithms from discovery and no compression.',
  },
  'request-algorithm': {
    error: 'invalid_request_object',
    cause: 'The signature of the request object is not RS256, PS256 or ES256.',
    remedy: 'Sign with one of these. The algorithm none and shared secrets are never accepted.',
  },
  'request-key-unknown': {
    error: 'invalid_request_object',
    cause:
      'The kid and alg of the request object match no registered signing key, so its signature cannot be verified.',
    remedy:
      'Sign with a registered key and name its kid, or leave kid out. ftn-idp brokers show lists the keys, and brokers update pins others with --jwks or --signing-key.',
  },
  'request-signature': {
    error: 'invalid_request_object',
    cause: "The signature of the request object does not verify with the broker's registered keys.",
    remedy:
      'Sign with the private half of a registered signing key, and change nothing afterwards. Operators pin another with --jwks or --signing-key.',
  },
  'redirect-uri-missing': {
    error: 'invalid_request',
    cause: 'The request has no redirect_uri.',
    remedy: `Send a registered redirect_uri. ${INSIDE}`,
  },
});

/** These return to the broker's `redirect_uri`. */
export const authorizationProblems = defineProblems({
  'request-type': {
    error: 'invalid_request_object',
    cause: 'The typ header of the request object is not that of a request object.',
    remedy: 'Use oauth-authz-req+jwt or JWT, or leave typ out.',
  },
  'request-issuer': {
    error: 'invalid_request_object',
    cause: 'The iss of the request object is missing or is not the client ID.',
    remedy: 'Set iss to the client ID.',
  },
  'request-audience': {
    error: 'invalid_request_object',
    cause: 'The aud of the request object is missing or is not our issuer.',
    remedy: 'Set aud to the issuer exactly as discovery gives it.',
  },
  'request-exp-missing': {
    error: 'invalid_request_object',
    cause: 'The request object has no exp.',
    remedy: 'Set exp at most 10 minutes ahead, or have the broker registered with --allow-request-without-exp.',
  },
  'request-expired': {
    error: 'invalid_request_object',
    cause: 'The request object has expired: its exp has passed.',
    remedy: 'Make a new request object for each identification, and check your clock. We tolerate 15 seconds.',
  },
  'request-exp-too-far': {
    error: 'invalid_request_object',
    cause: 'The exp of the request object is more than 10 minutes ahead.',
    remedy: 'Shorten its life. exp is in seconds, not milliseconds.',
  },
  'request-not-yet-valid': {
    error: 'invalid_request_object',
    cause: 'The nbf or iat of the request object is in the future.',
    remedy: 'Check your clock. We tolerate 15 seconds.',
  },
  'request-replayed': {
    error: 'invalid_request_object',
    cause: 'The jti of the request object has already been used.',
    remedy: 'Make a new request object, with a new jti, for each identification.',
  },
  'request-nested': {
    error: 'invalid_request_object',
    cause: 'The request object itself holds request or request_uri.',
    remedy: 'Leave them out of the request object.',
  },
  'request-is-assertion': {
    error: 'invalid_request_object',
    cause: 'The request object would also pass for a client assertion.',
    remedy: 'Leave sub out of it, or put response_type in it.',
  },
  'parameter-malformed': {
    error: 'invalid_request',
    cause: 'A parameter has the wrong type, holds control characters, or is longer than 2048 characters.',
    remedy: 'Send times as JSON numbers, claims as a JSON object with id_token or userinfo, and all else as strings.',
  },
  'response-type': {
    error: 'unsupported_response_type',
    cause: 'The response_type is not code.',
    remedy: 'Use the authorization code flow.',
  },
  'response-type-missing': {
    error: 'invalid_request',
    cause: 'The request has no response_type.',
    remedy: `Send response_type=code. ${INSIDE}`,
  },
  'response-type-mismatch': {
    error: 'invalid_request_object',
    cause: 'The response_type parameter differs from the one in the request object.',
    remedy: 'Send code in both places, or only in the request object.',
  },
  'registration-unsupported': {
    error: 'registration_not_supported',
    cause: 'The registration parameter is not supported.',
    remedy: 'Leave it out. Operators register a broker with ftn-idp brokers add.',
  },
  'max-age-invalid': {
    error: 'invalid_request',
    cause: 'The max_age is not a whole number of seconds, zero or more.',
    remedy: 'Send such a number, or leave it out: every request authenticates anew.',
  },
  'scope-malformed': {
    error: 'invalid_scope',
    cause: 'The scope holds a backslash or a character that is not ASCII.',
    remedy: 'Send scope names with spaces between them.',
  },
  'response-mode': {
    error: 'invalid_request',
    cause: 'The response_mode is neither query nor form_post.',
    remedy: 'Use one of the two, or leave it out for query.',
  },
  'scope-without-openid': {
    error: 'invalid_scope',
    cause: 'The scope does not include openid.',
    remedy: `Send, for example, scope=openid ftn_hetu. ${INSIDE}`,
  },
  'state-too-short': {
    error: 'invalid_request',
    cause: 'The state is missing or shorter than 22 characters.',
    remedy: `Send at least 128 random bits. ${INSIDE}`,
  },
  'nonce-too-short': {
    error: 'invalid_request',
    cause: 'The nonce is missing or shorter than 22 characters.',
    remedy: `Send at least 128 random bits. ${INSIDE}`,
  },
  'pkce-method': {
    error: 'invalid_request',
    cause: 'The code_challenge_method is missing or is not S256.',
    remedy: 'Use S256, or send neither PKCE parameter.',
  },
  'pkce-challenge': {
    error: 'invalid_request',
    cause: 'The code_challenge is missing or is not a SHA-256 digest in base64url.',
    remedy: 'Send the 43 characters of the digest, without padding.',
  },
  'prompt-invalid': {
    error: 'invalid_request',
    cause: 'The prompt has an unknown value, or none together with another value.',
    remedy: 'Send prompt=login.',
  },
  'prompt-none': {
    error: 'login_required',
    cause: 'prompt=none cannot succeed, because there is no single sign-on.',
    remedy: 'Send prompt=login. Every request authenticates anew.',
  },
  'chain-unsigned': {
    error: 'invalid_request',
    cause: 'A request with ftn_chain_level must be signed.',
    remedy: 'Send a signed request object, also when the broker may otherwise send unsigned requests.',
  },
});
