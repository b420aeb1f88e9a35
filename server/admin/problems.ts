import { defineProblems, Refusal, type Problem } from '../platform/errors.js';

const error = 'invalid_request';

export const adminProblems = defineProblems({
  'admin-token-invalid': {
    error: 'invalid_token',
    status: 401,
    cause: 'The token is missing, unknown or withdrawn.',
    remedy: 'Send Authorization: Bearer TOKEN, with a token from ftn-idp admins add.',
  },
  'admin-role-insufficient': {
    error: 'insufficient_scope',
    status: 403,
    cause: "The token's role does not allow this request.",
    remedy: 'Use a token with a role that /v1/openapi.json names for it.',
  },
  'admin-route-unknown': {
    error,
    status: 404,
    cause: 'The admin API serves nothing at this address.',
    remedy: 'Take the addresses from /v1/openapi.json, and percent-encode the username.',
  },
  'admin-user-unknown': {
    error,
    status: 404,
    cause: 'There is no such user.',
    remedy: 'Check the username, and percent-encode it once, as UTF-8.',
  },
  'admin-query-invalid': {
    error,
    cause: 'A query parameter is unknown, repeated or wrong.',
    remedy: 'Mend what errors lists.',
  },
  'admin-body-not-json': {
    error,
    status: 415,
    cause: 'The request body is not application/json.',
    remedy: 'Send uncompressed JSON in UTF-8, with Content-Type: application/json.',
  },
  'admin-body-too-large': {
    error,
    status: 413,
    cause: 'The request body is larger than 56 KiB.',
    remedy: 'Send one user, with only the members that /v1/openapi.json describes.',
  },
  'admin-body-malformed': {
    error,
    cause: 'The request body is not valid JSON in UTF-8.',
    remedy: 'Send one whole JSON object, with each member once.',
  },
  'admin-user-invalid': {
    error,
    cause: 'The user is not valid, and nothing was stored.',
    remedy: 'Mend what errors lists.',
  },
  'admin-another-person': {
    error,
    status: 409,
    cause: 'The username belongs to a user with another identifier, and nothing was stored.',
    remedy: "Check the username. If the same person's identifier has changed, add ?changeIdentifiers=true.",
  },
  'admin-busy': {
    error: 'temporarily_unavailable',
    status: 503,
    cause: 'Other writes were in the way, and nothing was stored.',
    remedy: 'Try again after the time in the Retry-After header, and send fewer requests at once.',
  },
});

/** What is wrong with one member or parameter. It never quotes the value. */
export interface MemberFault {
  member?: string;
  detail: string;
}

/** The faults go to the sender alone: a member's name is the sender's text, and so is kept out of the log. */
export class InvalidMembers extends Refusal {
  constructor(
    problem: Problem,
    readonly faults: MemberFault[],
  ) {
    super(problem);
  }
}
