import { defineProblems } from '../../platform/errors.js';

/** No answer can be made, so these are shown as a page. */
export const linkProblems = defineProblems({
  'link-parameter-missing': {
    error: 'invalid_request',
    cause: 'The signed link lacks ret or mac.',
    remedy: 'Send the return URL as ret, and its MAC as mac.',
  },
  'link-mac-invalid': {
    error: 'invalid_client',
    cause: 'The mac parameter does not match the return URL and the secret.',
    remedy:
      'Send the HMAC-SHA256 of the whole return URL in hexadecimal. Percent-encode ret after that, if it holds &, + or %.',
  },
  'link-return-unusable': {
    error: 'invalid_request',
    cause: 'The return URL is too long, or has a fragment or a parameter that the answer would add.',
    remedy: "Send at most 2000 characters, with no #, and no parameter named err, mac or after the broker's attribute.",
  },
});
