import { defineProblems } from '../../platform/errors.js';

/** Of a request about a certain person or level. These return to the broker's `redirect_uri`. */
export const expectationProblems = defineProblems({
  'claim-value-malformed': {
    error: 'invalid_request',
    cause: 'The claims parameter asks for a person or a level with a value that is empty or cannot be read.',
    remedy: 'Give the claim an object with either value, a string, or values, an array of strings.',
  },
  'sub-transient': {
    error: 'access_denied',
    cause: 'The claims parameter asks for a certain sub, but sub is new at each identification.',
    remedy: 'Ask for a value of HETU, SATU or PersonIdentifier instead.',
  },
  'hint-invalid': {
    error: 'invalid_request',
    cause: 'The id_token_hint is not an ID token that we issued to this broker and signed with a key still published.',
    remedy: 'Send the signed token from inside the encrypted one, or ask for a value of HETU in the claims parameter.',
  },
  'hint-anonymous': {
    error: 'login_required',
    cause: 'The id_token_hint holds no identifier of a person, and its sub is transient.',
    remedy: 'Send an ID token that has a HETU, SATU or PersonIdentifier, or leave the hint out.',
  },
  'level-conflict': {
    error: 'invalid_request',
    cause: 'The essential acr in the claims parameter is lower than acr_values, or differs in id_token and userinfo.',
    remedy: 'Name the same levels in each place.',
  },
});
