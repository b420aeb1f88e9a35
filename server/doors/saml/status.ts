import type { Problem, Refusal } from '../../platform/errors.js';

/** The codes are the last parts of their URNs. */
export interface Status {
  code: string;
  subcode?: string;
  message?: string;
}

export const SUCCESS: Status = { code: 'Success' };

/** The problems that all protocols share carry an OAuth error code. */
const BY_OAUTH_ERROR: Record<string, string> = {
  access_denied: 'Responder/AuthnFailed',
  invalid_request: 'Requester/RequestUnsupported',
  invalid_scope: 'Requester/RequestDenied',
  unauthorized_client: 'Requester/RequestDenied',
};

/** Where SAML has a more exact code than OAuth. */
const BY_PROBLEM: Record<string, string> = {
  'level-missing': 'Requester/NoAuthnContext',
  'level-not-offered': 'Requester/NoAuthnContext',
  'level-high-unavailable': 'Responder/NoAuthnContext',
  'level-not-met': 'Responder/NoAuthnContext',
  'idp-id-other': 'Requester/NoSupportedIDP',
};

function codesOf({ id, error }: Problem): string {
  return id.startsWith('saml-') ? error : (BY_PROBLEM[id] ?? BY_OAUTH_ERROR[error] ?? 'Responder');
}

export function statusOf(refusal: Refusal, traceId: string): Status {
  const [code = '', subcode] = codesOf(refusal.problem).split('/');
  return { code, subcode, message: refusal.describe(traceId) };
}
