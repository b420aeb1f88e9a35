// A broker's side of an identification over OpenID Connect. It knows the provider by its public endpoints alone.
import { randomUUID } from 'node:crypto';
import { SignJWT, type JWK } from 'jose';
import { z } from 'zod';
import {
  BACK_CHANNEL_TIMEOUT_MS,
  type Begun,
  type BrokerClient,
  type Choices,
  type Connect,
} from '../../../client/broker-client.js';
import type { Send } from '../../../client/http.cjs';
import { abbreviate, equal, inspect, type Inspection, type Report } from '../../../client/inspection.js';
import { privateKeyOf } from '../../../client/private-key.js';
import type { Asked } from '../../../client/profile-checks.js';
import { attributesOfScope } from '../../../ftn/attributes.js';
import { ASSERTION_TYPE } from '../../../ftn/profile.js';
import { epochSeconds, SECOND, type Clock } from '../../../platform/clock.js';
import { OperatorError } from '../../../platform/errors.js';
import { digest, randomToken } from '../../../platform/random.js';
import { OIDC_PATHS } from '../paths.js';
import { claimChecks, decryptIdToken, verifyIdToken } from './id-token.js';

const discoverySchema = z.object({
  issuer: z.string(),
  authorization_endpoint: z.url(),
  token_endpoint: z.url(),
  jwks_uri: z.url(),
  acr_values_supported: z.array(z.string()).default([]),
});

type Provider = z.output<typeof discoverySchema>;

export interface Credentials {
  clientId: string;
  redirectUri: string;
  /** Private JWKs. */
  signingKey: JWK;
  encryptionKeys: JWK[];
}

interface OidcClient extends Credentials {
  provider: Provider;
  send: Send;
  clock: Clock;
}

/** What a broker keeps in its session between the request and the answer. */
interface Pending extends Asked {
  state: string;
  nonce: string;
  codeVerifier: string;
}

const MESSAGE_SECONDS = 120;

async function fetchJson(send: Send, url: string, form?: Record<string, string>): Promise<Record<string, unknown>> {
  const { status, body } = await send(url, { form, timeoutMs: BACK_CHANNEL_TIMEOUT_MS });
  try {
    return z.looseObject({}).parse(JSON.parse(body));
  } catch {
    throw new OperatorError(`${url} answered with status ${status} and no JSON. Check the issuer.`);
  }
}

async function discover(send: Send, issuer: string): Promise<Provider> {
  const url = issuer.replace(/\/$/, '') + OIDC_PATHS.discovery;
  const { data } = discoverySchema.safeParse(await fetchJson(send, url));
  if (!data) throw new OperatorError(`${url} is not a discovery document. Check the issuer.`);
  if (data.issuer !== issuer)
    throw new OperatorError(`The provider at ${url} has the issuer ${data.issuer}. Use that.`);
  return data;
}

async function fetchProviderKeys(send: Send, { jwks_uri }: Provider): Promise<JWK[]> {
  return z.array(z.looseObject({})).parse((await fetchJson(send, jwks_uri)).keys);
}

async function sign(client: OidcClient, typ: string, values: object): Promise<{ jwt: string; decoded: object }> {
  const { signingKey: key, clientId: iss } = client;
  const iat = epochSeconds(client.clock());
  const header = { alg: key.alg ?? (key.kty === 'EC' ? 'ES256' : 'RS256'), typ, kid: key.kid };
  const claims = { iss, ...values, iat, exp: iat + MESSAGE_SECONDS, jti: randomUUID() };
  const jwt = await new SignJWT(claims).setProtectedHeader(header).sign(privateKeyOf(key));
  return { jwt, decoded: { header, claims } };
}

async function beginIdentification(client: OidcClient, choices: Choices): Promise<Begun<Pending>> {
  const { provider, clientId } = client;
  const [state, nonce, codeVerifier] = [randomToken(), randomToken(), randomToken()];
  const { jwt, decoded } = await sign(client, 'oauth-authz-req+jwt', {
    aud: provider.issuer,
    client_id: clientId,
    response_type: 'code',
    redirect_uri: client.redirectUri,
    scope: ['openid', ...choices.scopes].join(' '),
    acr_values: choices.level,
    prompt: 'login',
    ui_locales: choices.language,
    ...(choices.serviceName && { ftn_spname: choices.serviceName, ftn_sptype: 'private' }),
    state,
    nonce,
    code_challenge: digest(codeVerifier).toString('base64url'),
    code_challenge_method: 'S256',
  });
  const url = new URL(provider.authorization_endpoint);
  url.searchParams.set('client_id', clientId);
  url.searchParams.set('request', jwt);
  const asked = { levels: choices.level.split(' '), attributes: choices.scopes.flatMap(attributesOfScope) };
  const note = `The broker signs it, and sends the browser to ${provider.authorization_endpoint} with it as "request".`;
  return {
    start: { url: url.href },
    pending: { ...asked, sentAt: client.clock().getTime(), state, nonce, codeVerifier },
    step: { title: 'Request object', note, content: decoded },
  };
}

function errorOf({ error, error_description, error_uri }: Record<string, unknown>): object | undefined {
  return error === undefined ? undefined : { error, error_description, error_uri };
}

async function redeemCode(
  inspection: Inspection,
  client: OidcClient,
  { codeVerifier }: Pending,
  code: string,
): Promise<{ idToken: string; accessToken: string }> {
  const { token_endpoint: endpoint } = client.provider;
  const { jwt, decoded } = await sign(client, 'JWT', { sub: client.clientId, aud: endpoint });
  inspection.show('Client assertion', `The broker signs it, and posts it with the code to ${endpoint}.`, decoded);
  const rule = `The token endpoint answers within ${BACK_CHANNEL_TIMEOUT_MS / SECOND} seconds.`;
  const tokens = await inspection.attempt('timeout', rule, () =>
    fetchJson(client.send, endpoint, {
      grant_type: 'authorization_code',
      code,
      redirect_uri: client.redirectUri,
      code_verifier: codeVerifier,
      client_id: client.clientId,
      client_assertion_type: ASSERTION_TYPE,
      client_assertion: jwt,
    }),
  );
  const { id_token: idToken, access_token: accessToken } = tokens;
  const shown = { ...tokens, id_token: abbreviate(idToken), access_token: abbreviate(accessToken) };
  inspection.show('Token response', 'The provider answers the broker directly.', shown);
  inspection.require({
    id: 'token-response',
    rule: 'It returns an ID token and an access token.',
    holds: typeof idToken === 'string' && typeof accessToken === 'string',
    received: errorOf(tokens),
  });
  return { idToken: String(idToken), accessToken: String(accessToken) };
}

/** `answer` is what the browser brought to the redirect URI. */
function finishIdentification(client: OidcClient, pending: Pending, answer: Record<string, string>): Promise<Report> {
  const { provider, clientId, send } = client;
  const { issuer } = provider;
  return inspect(async (inspection) => {
    const { code = '' } = answer;
    const shown = { ...answer, code: abbreviate(answer.code) };
    inspection.show('Redirect', `The provider sends the browser back to ${client.redirectUri}.`, shown);
    inspection.require(equal('state', "The state is that of this browser's request.", pending.state, answer.state));
    inspection.require(equal('sender', 'The redirect names the provider as its sender.', issuer, answer.iss));
    const error = errorOf(answer);
    inspection.require({ id: 'error', rule: 'It has a code and no error.', holds: !!code && !error, received: error });

    const { idToken, accessToken } = await redeemCode(inspection, client, pending, code);
    const jws = await decryptIdToken(inspection, idToken, client.encryptionKeys);
    const claims = await verifyIdToken(inspection, jws, await fetchProviderKeys(send, provider));
    inspection.show('ID token', 'The claims as the provider signed them.', claims);
    inspection.report.claims = claims;
    inspection.require(...claimChecks(claims, { ...pending, issuer, clientId, accessToken }, client.clock()));
  });
}

export function connectAs(credentials: Credentials, clock: Clock): Connect {
  return async (send, issuer): Promise<BrokerClient<Pending>> => {
    const client = { ...credentials, provider: await discover(send, issuer), send, clock };
    return {
      levels: client.provider.acr_values_supported,
      begin: (choices) => beginIdentification(client, choices),
      finish: (pending, { fields }) => finishIdentification(client, pending, fields),
    };
  };
}
