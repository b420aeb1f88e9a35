import { CLOCK_TOLERANCE_MS } from '../../ftn/profile.js';
import { admit } from '../../login/admission.js';
import type { Admission, Login } from '../../login/entrance.js';
import type { Expectation } from '../../login/expectation.js';
import type { FrontDoor } from '../../login/identification.js';
import { DAY, later, SECOND } from '../../platform/clock.js';
import type { Config } from '../../platform/config.js';
import { Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import { readForm } from '../../platform/http/form.js';
import { firstUse } from '../../platform/single-use.js';
import {
  claimRequests,
  expectedValues,
  requestedAttributes,
  requestedLevels,
  requestedUris,
} from './claims-parameter.js';
import type { OidcReply } from './door.js';
import { hintedPerson } from './id-token-hint.js';
import { authorizationProblems } from './problems.js';
import { REQUEST_CHECKS } from './request-checks.js';
import { establishTrust, type TrustedRequest, type TrustParts } from './request-trust.js';
import { isPlainText, list, text } from './request-values.js';

export type AuthorizationParts = TrustParts & { config: Config; login: Login };

/** How long a `jti` is remembered when the request object has no `exp` to end its life. */
const UNDATED_JTI_MEMORY_MS = 30 * DAY;

/** Takes what is usable without refusing anything, because a refusal needs it too. */
function replyTo({ values }: TrustedRequest): OidcReply {
  const usable = (name: string): string | undefined => (isPlainText(values[name]) && values[name]) || undefined;
  return {
    responseMode: values.response_mode === 'form_post' ? 'form_post' : 'query',
    state: usable('state'),
    nonce: usable('nonce'),
    codeChallenge: usable('code_challenge'),
  };
}

function singleUseOf({ jwt, broker, values }: TrustedRequest, now: Date): Admission['once'] {
  const jti = jwt && text(values, 'jti');
  if (!jti) return undefined;
  const end = typeof values.exp === 'number' ? new Date(values.exp * SECOND) : later(now, UNDATED_JTI_MEMORY_MS);
  return {
    claim: firstUse(['request', broker.id, jti], later(end, CLOCK_TOLERANCE_MS)),
    replayed: () => new Refusal(authorizationProblems['request-replayed'], { received: jti }),
  };
}

function check(trusted: TrustedRequest, hinted: Expectation[] | Refusal, config: Config, now: Date): Admission {
  for (const step of REQUEST_CHECKS) step(trusted, { issuer: config.issuer, now });
  if (hinted instanceof Refusal) throw hinted;
  const { values, broker } = trusted;
  const claims = claimRequests(values);
  const wish = {
    returnUrl: trusted.redirectUri,
    levels: requestedLevels(values, claims, broker.defaultAcr),
    attributes: requestedAttributes(values, claims),
    uris: requestedUris(values, claims),
    expected: [...hinted, ...expectedValues(claims)],
    forcesLogin: list(values, 'prompt').includes('login'),
    locales: list(values, 'ui_locales').join(' '),
    serviceName: text(values, 'ftn_spname'),
    serviceType: text(values, 'ftn_sptype'),
    idpId: text(values, 'ftn_idp_id'),
    chainLevel: text(values, 'ftn_chain_level'),
    loginHint: text(values, 'login_hint'),
  };
  return { request: admit(wish, broker, config), once: singleUseOf(trusted, now) };
}

export function authorizationEndpoint(
  parts: AuthorizationParts,
  door: FrontDoor<OidcReply>,
): (ctx: Context) => Promise<void> {
  return async (ctx) => {
    const parameters = ctx.method === 'POST' ? await readForm(ctx) : new URLSearchParams(ctx.querystring);
    const trusted = await establishTrust(parts, ctx, parameters);
    const message = JSON.stringify(trusted.values);
    const caller = { door, message, broker: trusted.broker, returnUrl: trusted.redirectUri, reply: replyTo(trusted) };
    const hinted = await hintedPerson(parts, trusted);
    await parts.login.begin(ctx, caller, () => check(trusted, hinted, parts.config, parts.clock()));
  };
}
