import { defineProblems } from './errors.js';

export const generalProblems = defineProblems({
  'not-found': {
    error: 'invalid_request',
    status: 404,
    cause: 'Nothing is served at this address.',
    remedy: 'Take the endpoints from the discovery document or the SAML metadata.',
  },
  'method-not-allowed': {
    error: 'invalid_request',
    status: 405,
    cause: 'This address does not accept the HTTP method that was used.',
    remedy: 'Use a method from the Allow header of the response.',
  },
  'body-not-form': {
    error: 'invalid_request',
    cause: 'The request body is not application/x-www-form-urlencoded.',
    remedy: 'Send the parameters as an uncompressed form in UTF-8.',
  },
  'body-too-large': {
    error: 'invalid_request',
    status: 413,
    cause: 'The request body is larger than 56 KiB.',
    remedy: 'Send only the parameters that the profile describes.',
  },
  'body-incomplete': {
    error: 'invalid_request',
    cause: 'The request body ended early.',
    remedy: 'Send the whole body, with a correct Content-Length.',
  },
  'parameter-repeated': {
    error: 'invalid_request',
    cause: 'A parameter was sent more than once.',
    remedy: 'Send each parameter once.',
  },
  'proxy-untrusted': {
    error: 'invalid_request',
    status: 403,
    cause: 'The request came over plain HTTP from an address that is not a trusted proxy.',
    remedy: 'Use the https address of the issuer. Operators: list the proxy in FTN_TRUSTED_PROXIES.',
  },
  overloaded: {
    error: 'temporarily_unavailable',
    status: 503,
    cause: 'Too many passwords are waiting to be checked.',
    remedy: 'Try again after the time in the Retry-After header. Operators: add instances.',
  },
  'database-unavailable': {
    error: 'temporarily_unavailable',
    status: 503,
    cause: 'The provider cannot reach its database.',
    remedy: 'Try again after the time in the Retry-After header. Operators: run ftn-idp doctor.',
  },
  'key-unavailable': {
    error: 'temporarily_unavailable',
    status: 503,
    cause: 'The provider cannot reach the hardware security module that holds its keys.',
    remedy:
      'Try again after the time in the Retry-After header: a code has not been spent. Operators: run ftn-idp doctor.',
  },
  'internal-error': {
    error: 'server_error',
    status: 500,
    cause: 'The provider failed unexpectedly.',
    remedy: 'Give the trace ID to the operator, who finds the failure in the log.',
  },
});
