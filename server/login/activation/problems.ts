import { defineProblems } from '../../platform/errors.js';

export const activationProblems = defineProblems({
  'invitation-unusable': {
    status: 404,
    error: 'invalid_request',
    cause: 'The activation link is unknown, expired, used or cancelled, or five wrong codes were given.',
    remedy: 'Ask the bank for a new invitation.',
  },
});
