import { defineProblems } from '../../platform/errors.js';

export const holderOfKeyProblems = defineProblems({
  'saml-browser-certificate-missing': {
    error: 'Responder/AuthnFailed',
    cause: 'The request came to the holder-of-key endpoint, but the browser presented no TLS client certificate.',
    remedy:
      'Use the holder-of-key address in our metadata, and have the person choose a certificate when the browser asks.',
  },
  'saml-browser-certificate-other': {
    error: 'Responder/AuthnFailed',
    cause: "The Subject of the request names no X509Certificate with the key of the browser's TLS client certificate.",
    remedy: 'Have the person choose the same certificate for the broker and for us, or leave Subject out.',
  },
});
