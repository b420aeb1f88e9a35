import type { BrokerDirectory } from '../../brokers/broker.js';
import type { KeyRing } from '../../keys/key.js';
import { registeredReturnUrl } from '../../login/admission.js';
import { Refusal } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import { single } from '../../platform/http/form.js';
import type { Platform } from '../../platform/platform.js';
import { decodeBrokerJwt, findOidcBroker, verifyWithCurrentKeys, type BrokerJwt } from './broker-jwt.js';
import type { OidcBroker } from './broker/broker.js';
import { AUTHORIZATION_PARAMETERS } from './parameters.js';
import { untrustedRequestProblems as problems } from './problems.js';
import { decryptIfEncrypted } from './request-decryption.js';

/** An authorization request whose sender and `redirect_uri` are established, so that errors may return there. */
export interface TrustedRequest {
  broker: OidcBroker;
  redirectUri: string;
  /** The query or the form. */
  outer: URLSearchParams;
  /** The request object's claims. For a broker that may send unsigned requests, `outer` fills their gaps. */
  values: Record<string, unknown>;
  jwt?: BrokerJwt;
}

export type TrustParts = Pick<Platform, 'clock' | 'changes'> & { directory: BrokerDirectory; keyRing: KeyRing };

const SIGNATURE_PROBLEMS = {
  algorithm: problems['request-algorithm'],
  key: problems['request-key-unknown'],
  signature: problems['request-signature'],
};

function clientIdOf(parameters: URLSearchParams, jwt: BrokerJwt | undefined): string {
  const outer = single(parameters, 'client_id');
  const id = jwt?.claims.client_id ?? outer ?? jwt?.claims.iss;
  if (typeof id !== 'string') throw new Refusal(problems['client-id-missing']);
  if (outer && outer !== id) throw new Refusal(problems['client-id-mismatch'], { expected: id, received: outer });
  return id;
}

function plainValues(parameters: URLSearchParams): Record<string, unknown> {
  const valueOf = (values: string[]): unknown => (values.length > 1 ? values : values[0]);
  return Object.fromEntries(
    [...new Set(parameters.keys())].slice(0, 100).map((name) => [name, valueOf(parameters.getAll(name))]),
  );
}

/** Core 6.3.3. A repeated parameter is left out here, and refused by the checks. */
function unsignedValues(outer: URLSearchParams, jwt: BrokerJwt | undefined): Record<string, unknown> {
  // Beside a request object, an unsigned chain level would pass for a signed one.
  const names = AUTHORIZATION_PARAMETERS.filter((name) => !jwt || name !== 'ftn_chain_level');
  const sentOnce = names.filter((name) => outer.getAll(name).length === 1 && outer.get(name));
  return Object.fromEntries(sentOnce.map((name) => [name, outer.get(name)]));
}

/** Whatever this throws is shown as a page. */
export async function establishTrust(
  parts: TrustParts,
  ctx: Context,
  parameters: URLSearchParams,
): Promise<TrustedRequest> {
  const { state } = ctx;
  state.locales = parameters.get('ui_locales') ?? undefined;
  const plain = plainValues(parameters);
  state.decoded = { parameters: plain };
  if (single(parameters, 'request_uri')) throw new Refusal(problems['request-uri-unsupported']);

  const request = single(parameters, 'request');
  const jwt = request
    ? decodeBrokerJwt(await decryptIfEncrypted(parts, request), problems['request-malformed'])
    : undefined;
  if (jwt) state.decoded.requestObject = { header: jwt.header, claims: jwt.claims };
  // Unverified, but it chooses nothing more than the language of an error page.
  if (typeof jwt?.claims.ui_locales === 'string') state.locales = jwt.claims.ui_locales;

  let broker = await findOidcBroker(parts.directory, clientIdOf(parameters, jwt), parts.clock());
  state.brokerId = broker.id;
  if (jwt) broker = await verifyWithCurrentKeys(parts.directory, jwt, broker, SIGNATURE_PROBLEMS);
  else if (!broker.allowUnsignedRequests) throw new Refusal(problems['request-unsigned']);

  const signed = jwt?.claims ?? {};
  const values = broker.allowUnsignedRequests ? { ...unsignedValues(parameters, jwt), ...signed } : signed;
  const redirectUri = values.redirect_uri ?? (broker.allowUnsignedRequests && single(parameters, 'redirect_uri'));
  if (!redirectUri) throw new Refusal(problems['redirect-uri-missing'], { expected: broker.redirectUris });
  return { broker, redirectUri: registeredReturnUrl(broker, redirectUri), outer: parameters, values, jwt };
}
