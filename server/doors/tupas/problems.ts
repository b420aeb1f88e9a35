import { defineProblems } from '../../platform/errors.js';

/** The request cannot be trusted, so these are shown as a page. */
export const trustProblems = defineProblems({
  'tupas-field-missing': {
    error: 'invalid_request',
    cause: 'A field of the TUPAS request is missing or empty.',
    remedy: 'Post all twelve fields from A01Y_ACTION_ID to A01Y_MAC as a form, with their names in upper case.',
  },
  'tupas-algorithm-unsupported': {
    error: 'invalid_request',
    cause: 'A01Y_ALG is not 03.',
    remedy: 'Compute the MAC with SHA-256, and send 03. MD5 and SHA-1 are not accepted.',
  },
  'tupas-key-version-unknown': {
    error: 'invalid_client',
    cause: 'The broker has no key of the version in A01Y_KEYVERS.',
    remedy:
      'Send a version that ftn-idp brokers show lists. Operators add one with --secret-file and --secret-version.',
  },
  'tupas-mac-invalid': {
    error: 'invalid_client',
    cause: 'A01Y_MAC does not match the fields and the key.',
    remedy:
      'Hash the eleven values and the key, each followed by &, as ISO-8859-1, and post the form in that encoding. A key of hexadecimal digits counts as text unless it was registered with --secret-format hex.',
  },
});

/** The browser goes to the reject link, which carries no reason. */
export const requestProblems = defineProblems({
  'tupas-action-unknown': {
    error: 'invalid_request',
    cause: 'A01Y_ACTION_ID is not 701.',
    remedy: 'Send 701.',
  },
  'tupas-version-unsupported': {
    error: 'invalid_request',
    cause: 'A01Y_VERS is neither 0002 nor 0003.',
    remedy: 'Send 0002 or 0003.',
  },
  'tupas-stamp-invalid': {
    error: 'invalid_request',
    cause: 'A01Y_STAMP is longer than 20 characters, or holds & or a control character.',
    remedy: 'Send the time as yyyymmddhhmmss, and six digits that differ in each request.',
  },
  'tupas-stamp-used': {
    error: 'invalid_request',
    cause: 'The broker has used this A01Y_STAMP before.',
    remedy: 'Make a new stamp for each request.',
  },
  'tupas-id-type-not-agreed': {
    error: 'unauthorized_client',
    cause: "A01Y_IDTYPE is not a type in the broker's contract.",
    remedy: 'Send 01, 02 or 03, as agreed. Operators set the types with --tupas-id-type.',
  },
  'tupas-link-too-long': {
    error: 'invalid_request',
    cause: 'A link is longer than 199 characters.',
    remedy: 'Keep the session on your server, and find it by the stamp.',
  },
});
