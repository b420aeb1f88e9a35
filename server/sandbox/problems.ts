import { defineProblems } from '../platform/errors.js';

export const sandboxProblems = defineProblems({
  'scenario-unknown': {
    error: 'invalid_request',
    cause: 'The scenario field of the approval form names no fault scenario.',
    remedy: 'Send one of the names on the front page, or leave the field empty for a correct answer.',
  },
  'scenario-not-applicable': {
    error: 'invalid_request',
    cause: 'The fault scenario has nothing to break in this identification.',
    remedy: 'Choose a scenario that the approval page offers, or change the request.',
  },
  'scenario-token-error': {
    error: 'server_error',
    status: 500,
    cause: 'The token endpoint failed on purpose, because the token-error scenario was chosen.',
    remedy: 'A broker ends the login without an identification. The code is spent, so it cannot be sent again.',
  },
  'demo-choice-invalid': {
    error: 'invalid_request',
    cause: 'The demo form has a value that it does not offer.',
    remedy: 'Open /demo and choose again.',
  },
  'demo-run-unknown': {
    error: 'invalid_request',
    cause: 'The demo got an answer, but this browser has no request that is waiting for one.',
    remedy: 'Allow cookies, and begin again at /demo.',
  },
});
