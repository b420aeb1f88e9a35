import { Refusal } from '../../platform/errors.js';
import { single } from '../../platform/http/form.js';
import { isRequestObject } from './assertion.js';
import { checkTimes, hasAudience } from './broker-jwt.js';
import { RESPONSE_MODES } from './metadata.js';
import { AUTHORIZATION_PARAMETERS } from './parameters.js';
import { authorizationProblems as problems } from './problems.js';
import type { TrustedRequest } from './request-trust.js';
import { list, text } from './request-values.js';

type Check = (request: TrustedRequest, setting: { issuer: string; now: Date }) => void;

const REQUEST_OBJECT_TYPE = /^(application\/)?(jwt|oauth-authz-req\+jwt)$/i;
const MIN_RANDOM_LENGTH = 22;
const PROMPTS = ['none', 'login', 'consent', 'select_account'];
const SCOPE_TOKEN = /^[!#-[\]-~]+$/;

/** Also where the outer parameters are otherwise ignored: two readers of the URL could take different ones. */
const repeatsNoParameter: Check = ({ outer }) => {
  for (const name of AUTHORIZATION_PARAMETERS) single(outer, name);
};

const isARequestObject: Check = ({ jwt }) => {
  if (!jwt) return;
  const { typ = 'JWT' } = jwt.header;
  if (typeof typ !== 'string' || !REQUEST_OBJECT_TYPE.test(typ))
    throw new Refusal(problems['request-type'], { received: typ });
  if ('request' in jwt.claims || 'request_uri' in jwt.claims) throw new Refusal(problems['request-nested']);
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

const registersNothing: Check = ({ values }) => {
  if ('registration' in values) throw new Refusal(problems['registration-unsupported']);
};

const asksForACode: Check = ({ values, outer }) => {
  const type = text(values, 'response_type');
  const outerType = outer.get('response_type');
  if (type && outerType && outerType !== type)
    throw new Refusal(problems['response-type-mismatch'], { expected: type, received: outerType });
  if (type !== 'code')
    throw new Refusal(problems[type ? 'response-type' : 'response-type-missing'], { expected: 'code', received: type });
  const mode = text(values, 'response_mode') ?? 'query';
  if (!RESPONSE_MODES.some((known) => known === mode))
    throw new Refusal(problems['response-mode'], { expected: RESPONSE_MODES, received: mode });
};

/** Whoever saw such an object in the URL could redeem the code with it (RFC 9101 10.8). */
const isNoClientAssertion: Check = ({ jwt, broker }) => {
  if (jwt?.claims.sub === broker.id && !isRequestObject(jwt, broker))
    throw new Refusal(problems['request-is-assertion']);
};

const asksForOpenid: Check = ({ values }) => {
  const scopes = list(values, 'scope');
  if (!scopes.every((scope) => SCOPE_TOKEN.test(scope)))
    throw new Refusal(problems['scope-malformed'], { received: values.scope });
  if (!scopes.includes('openid'))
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

/** Every login is new, so any age is met. */
const hasAValidMaxAge: Check = ({ values: { max_age: received = 0 } }) => {
  const seconds = typeof received === 'string' || typeof received === 'number' ? Number(received) : NaN;
  if (!Number.isSafeInteger(seconds) || seconds < 0) throw new Refusal(problems['max-age-invalid'], { received });
};

const hasWellFormedPreferences: Check = ({ values }) => {
  text(values, 'display');
  list(values, 'claims_locales');
};

const isSignedIfChained: Check = ({ values, jwt }) => {
  if (!jwt && text(values, 'ftn_chain_level')) throw new Refusal(problems['chain-unsigned']);
};

/** What OpenID Connect and the profile ask of a request, in order. The checks that all doors share follow in `admit`. */
export const REQUEST_CHECKS: Check[] = [
  repeatsNoParameter,
  isARequestObject,
  isFromTheBrokerToUs,
  isFresh,
  registersNothing,
  asksForACode,
  isNoClientAssertion,
  asksForOpenid,
  hasStateAndNonce,
  usesS256OrNoPkce,
  allowsALogin,
  hasAValidMaxAge,
  hasWellFormedPreferences,
  isSignedIfChained,
];
