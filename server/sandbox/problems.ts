import { defineProblems } from '../platform/errors.js';

export const sandboxProblems = defineProblems({
  'scenario-unknown': {
    error: 'invalid_request',
    cause: 'The fault scenario is unknown.',
    remedy: 'Send one of the names on the front page, or leave the scenario out for a correct answer.',
  },
  'scenario-not-applicable': {
    error: 'invalid_request',
    cause: 'The fault scenario has nothing to break in this identification.',
    remedy: 'Choose a scenario that the approval page offers, or change the request.',
  },
  'auto-login-malformed': {
    error: 'invalid_request',
    cause: 'The login_hint is not auto:USERNAME, auto:USERNAME:SCENARIO or auto:USERNAME:SCENARIO:COMPANY.',
    remedy: 'Name a user. The scenario may be empty, and the company is a number from 1.',
  },
  'auto-login-user-unknown': {
    error: 'invalid_request',
    cause: 'The user of the automatic login does not exist.',
    remedy:
      "Correct the login_hint or the broker's --auto-login, or add the user. The front page lists test identities.",
  },
  'auto-login-code-not-fixed': {
    error: 'invalid_request',
    cause: 'The user of the automatic login has no fixed code. A user with TOTP must log in by the pages.',
    remedy: 'Name a test identity, or add a user with: ftn-idp users add --code 1234',
  },
  'auto-login-company-unknown': {
    error: 'invalid_request',
    cause: 'The user of the automatic login has no company of that number that this request could release.',
    remedy: "Count the user's companies from 1, and ask for a company's attributes.",
  },
  'auto-login-user-locked': {
    error: 'access_denied',
    cause: 'The user of the automatic login is locked.',
    remedy: 'Name another user, or run: ftn-idp users unlock USERNAME',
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
