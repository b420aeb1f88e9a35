import type { BrokerDirectory } from '../../brokers/broker.js';
import { ASSERTION_TYPE } from '../../ftn/profile.js';
import type { Config } from '../../platform/config.js';
import { mutualTlsUrl } from '../../platform/config/mutual-tls.js';
import { Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import type { OidcBroker } from './broker/broker.js';
import { OIDC_PATHS } from './paths.js';
import type { Platform } from '../../platform/platform.js';
import { generalProblems } from '../../platform/problems.js';
import {
  checkTimes,
  decodeBrokerJwt,
  findOidcBroker,
  hasAudience,
  isTypedAsRequestObject,
  namesKnownKey,
  verifySignature,
  verifyWithCurrentKeys,
  type BrokerJwt,
} from './broker-jwt.js';
import { AUTHORIZATION_PARAMETERS } from './parameters.js';
import { tokenProblems as problems } from './token-problems.js';

export type AssertionParts = Pick<Platform, 'config' | 'clock'> & { directory: BrokerDirectory };

/** A token or introspection request's form, as oidc-provider parsed it. */
export type TokenForm = Record<string, unknown>;

const PARAMETERS = [
  'grant_type',
  'code',
  'redirect_uri',
  'code_verifier',
  'token',
  'token_type_hint',
  'client_id',
  'client_secret',
  'client_assertion',
  'client_assertion_type',
];

const SIGNATURE_PROBLEMS = {
  algorithm: problems['assertion-algorithm'],
  key: problems['assertion-key-unknown'],
  signature: problems['assertion-signature'],
};

/** Finds who claims to send a token request. oidc-provider then verifies the signature with that broker's keys. */
export async function readAssertion(
  { directory, clock }: AssertionParts,
  ctx: Context,
  form: TokenForm,
): Promise<{ jwt: BrokerJwt; broker: OidcBroker }> {
  const { grant_type, client_id, redirect_uri, client_assertion: compact, client_assertion_type: type } = form;
  ctx.state.decoded = { parameters: { grant_type, client_id, redirect_uri, client_assertion_type: type } };
  const repeated = PARAMETERS.find((name) => Array.isArray(form[name]));
  if (repeated) throw new Refusal(generalProblems['parameter-repeated'], { note: repeated });
  if (typeof compact !== 'string' || !compact) throw new Refusal(problems['assertion-missing']);
  if (form.client_secret || ctx.get('authorization')) throw new Refusal(problems['credentials-several']);
  if (type !== ASSERTION_TYPE)
    throw new Refusal(problems['assertion-type'], { expected: ASSERTION_TYPE, received: type });

  const jwt = decodeBrokerJwt(compact, problems['assertion-malformed']);
  ctx.state.decoded.clientAssertion = { header: jwt.header, claims: jwt.claims };
  const { iss, sub } = jwt.claims;
  if (typeof sub !== 'string' || iss !== sub || (client_id || sub) !== sub) {
    throw new Refusal(problems['assertion-subject'], { expected: client_id, received: { iss, sub } });
  }
  const broker = await findOidcBroker(directory, sub, clock());
  ctx.state.brokerId = broker.id;
  // Unless the header names a known key, only a trial shows whether the broker has rolled its keys.
  // And of an assertion with absent members, the library gets only a stand-in.
  if (namesKnownKey(broker, jwt) && !jwt.hadAbsentMembers) return { jwt, broker };
  return { jwt, broker: await verifyWithCurrentKeys(directory, jwt, broker, SIGNATURE_PROBLEMS) };
}

/** Some clients put `nonce` or `scope` in their assertions too. */
const REQUEST_MARKS = AUTHORIZATION_PARAMETERS.filter((name) => name !== 'nonce' && name !== 'scope');

/** The authorization endpoint holds to the same test, so no JWT is accepted both there and here. */
export function isRequestObject(jwt: BrokerJwt, broker: OidcBroker): boolean {
  // A broker that may send unsigned parameters can leave any of them out of its request objects.
  const marks = broker.allowUnsignedRequests ? REQUEST_MARKS : ['response_type'];
  return isTypedAsRequestObject(jwt) || marks.some((name) => name in jwt.claims);
}

/** RFC 7523 lets the token endpoint stand for us anywhere. Another endpoint's address counts only at that endpoint. */
function addressesUnder(baseUrl: string, { routerPath }: Context): string[] {
  return [...new Set([OIDC_PATHS.token, routerPath as string])].map((path) => baseUrl + path);
}

/** The one of our base URLs under which the assertion names an endpoint, by default the issuer's. */
export function addressedBaseUrl(config: Config, ctx: Context, jwt?: BrokerJwt): string {
  const others = [config.backChannelUrl, mutualTlsUrl(config)];
  return others.find((url) => url && jwt && hasAudience(jwt, addressesUnder(url, ctx))) ?? config.baseUrl;
}

export function checkAssertionClaims(
  { config, clock }: AssertionParts,
  ctx: Context,
  jwt: BrokerJwt,
  broker: OidcBroker,
): void {
  const { claims } = jwt;
  // A request object with `sub` would otherwise pass, and anyone who saw its URL could redeem the code.
  if (isRequestObject(jwt, broker)) throw new Refusal(problems['assertion-is-request']);
  const audiences = [...addressesUnder(addressedBaseUrl(config, ctx, jwt), ctx), config.issuer];
  if (!hasAudience(jwt, audiences))
    throw new Refusal(problems['assertion-audience'], { expected: audiences, received: claims.aud });
  if (typeof claims.jti !== 'string') throw new Refusal(problems['assertion-jti-missing'], { received: claims.jti });
  if (claims.exp === undefined) throw new Refusal(problems['assertion-exp-missing']);
  checkTimes(jwt, clock(), {
    malformed: problems['assertion-malformed'],
    expired: problems['assertion-expired'],
    tooFar: problems['assertion-exp-too-far'],
    early: problems['assertion-not-yet-valid'],
  });
}

/** oidc-provider says only that client authentication failed. This throws the exact cause, if it finds one. */
export async function explainAssertion(parts: AssertionParts, ctx: Context, form: TokenForm): Promise<void> {
  const { jwt, broker } = await readAssertion(parts, ctx, form);
  await verifySignature(jwt, broker, SIGNATURE_PROBLEMS);
  checkAssertionClaims(parts, ctx, jwt, broker);
}
