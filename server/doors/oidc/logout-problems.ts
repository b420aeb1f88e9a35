import { defineProblems } from '../../platform/errors.js';

export const logoutProblems = defineProblems({
  'logout-hint-missing': {
    error: 'invalid_request',
    cause: 'The logout request has a post_logout_redirect_uri but no id_token_hint.',
    remedy: 'Send the ID token of the identification as id_token_hint. A client_id alone does not show who is asking.',
  },
  'logout-hint-invalid': {
    error: 'invalid_request',
    cause: 'The id_token_hint of the logout request is not an ID token that we signed, or its key has been revoked.',
    remedy:
      'Decrypt the ID token first, and send the signed JWT inside it, as it is or encrypted to our key. It may have expired.',
  },
  'logout-client-other': {
    error: 'invalid_request',
    cause: 'The client_id of the logout request is not the broker that the id_token_hint was issued to.',
    remedy: 'Send the aud of the ID token, or leave client_id out.',
  },
  'logout-uri-unregistered': {
    error: 'invalid_request',
    cause: 'The post_logout_redirect_uri is not registered for the broker.',
    remedy: 'Send a registered address exactly. Operators add one with brokers update --post-logout-redirect-uri.',
  },
});
