import { Refusal } from '../platform/errors.js';
import { checkTimes, hasAudience } from './broker-jwt.js';
import { RESPONSE_MODES } from './metadata.js';
import { authorizationProblems as problems } from './problems.js';
import type { TrustedRequest } from './request-trust.js';
import { list, text } from './request-values.js';

type Check = (request: TrustedRequest, setting: { issuer: string; now: Date }) => void;

const REQUEST_OBJECT_TYPE = /^(application\/)?(jwt|oauth-authz-req\+jwt)$/i;
const MIN_RANDOM_LENGTH = 22;
const PROMPTS = ['none', 'login', 'consent', 'select_account'];

const isARequestObject: Check = ({ jwt }) => {
  if (!jwt) return;
  const { typ = 'JWT' } = jwt.header;
  if (typeof typ !== 'string' || !REQUEST_OBJECT_TYPE.test(typ))
    throw new Refusal(problems['request-type'], { received: typ });
  if (jwt.claims.request || jwt.claims.request_uri) throw new Refusal(problems['request-nested']);
};

const isFromTheBrokerToUs: Check = ({ jwt, broker }, { issuer }) => {
  if (!jwt) return;
  if (jwt.claims.iss !== broker.id)
    throw new Refusal(problems['request-issuer'], { expected: broker.id, received: jwt.claims.iss });
  if (!hasAudience(jwt, [issuer]))
    throw new Refusal(problems['request-audience'], { expected: issuer, received: jwt.claims.aud });
};

const isFresh: Check = ({ jwt, broker }, { now }) => {
  if (!jwt) return;
  if (jwt.claims.exp === undefined && !broker.allowRequestWithoutExp)
    throw new Refusal(problems['request-exp-missing']);
  checkTimes(jwt, now, {
    malformed: problems['parameter-malformed'],
    expired: problems['request-expired'],
    tooFar: problems['request-exp-too-far'],
    early: problems['request-not-yet-valid'],
  });
};

const asksForACode: Check = ({ values }) => {
  const type = text(values, 'response_type');
  if (type !== 'code')
    throw new Refusal(problems[type ? 'response-type' : 'response-type-missing'], { expected: 'code', received: type });
  const mode = text(values, 'response_mode') ?? 'query';
  if (!RESPONSE_MODES.some((known) => known === mode))
    throw new Refusal(problems['response-mode'], { expected: RESPONSE_MODES, received: mode });
};

const asksForOpenid: Check = ({ values }) => {
  if (!list(values, 'scope').includes('openid'))
    throw new Refusal(problems['scope-without-openid'], { expected: 'openid', received: values.scope });
};

const hasStateAndNonce: Check = ({ values }) => {
  for (const name of ['state', 'nonce'] as const) {
    const value = text(values, name) ?? '';
    if (value.length < MIN_RANDOM_LENGTH) {
      throw new Refusal(problems[`${name}-too-short`], {
        expected: `${MIN_RANDOM_LENGTH} characters or more`,
        received: values[name],
      });
    }
  }
};

const usesS256OrNoPkce: Check = ({ values }) => {
  const [challenge, method] = [text(values, 'code_challenge'), text(values, 'code_challenge_method')];
  if (!challenge && !method) return;
  if (method !== 'S256') throw new Refusal(problems['pkce-method'], { expected: 'S256', received: method });
  if (!/^[\w-]{43}$/.test(challenge ?? '')) throw new Refusal(problems['pkce-challenge'], { received: challenge });
};

const allowsALogin: Check = ({ values }) => {
  const prompts = list(values, 'prompt');
  if (prompts.some((prompt) => !PROMPTS.includes(prompt)) || (prompts.includes('none') && prompts.length > 1)) {
    throw new Refusal(problems['prompt-invalid'], { expected: 'login', received: values.prompt });
  }
  if (prompts.includes('none')) throw new Refusal(problems['prompt-none'], { expected: 'login', received: 'none' });
};

const isSignedIfChained: Check = ({ values, jwt }) => {
  if (!jwt && text(values, 'ftn_chain_level')) throw new Refusal(problems['chain-unsigned']);
};

/** What OpenID Connect and the profile ask of a request, in order. The checks that SAML shares follow in `admit`. */
export const REQUEST_CHECKS: Check[] = [
  isARequestObject,
  isFromTheBrokerToUs,
  isFresh,
  asksForACode,
  asksForOpenid,
  hasStateAndNonce,
  usesS256OrNoPkce,
  allowsALogin,
  isSignedIfChained,
];
