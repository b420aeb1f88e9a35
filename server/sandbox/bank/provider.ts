import { createECDH } from 'node:crypto';
import { Provider, type Configuration, type JWK } from 'oidc-provider';
import { LEVELS, type Assurance } from '../../ftn/levels.js';
import type { KeySet } from '../../keys/key.js';
import { sql } from '../../platform/database.js';
import type { Platform } from '../../platform/platform.js';
import { usernameKey } from '../../users/username.js';
import { CLIENT_ID, issuerOf } from './link.js';
import { bankAdapter } from './store.js';

export type BankParts = Pick<Platform, 'config' | 'db' | 'clock' | 'sealer' | 'log'>;

const REQUEST_SECONDS = 120;
const TOKEN_SECONDS = 300;
const POLL_INTERVAL_SECONDS = 1;

const off = { enabled: false };

/** The bank's customers are our users. */
export async function findCustomer(
  { db }: BankParts,
  userId: string,
): Promise<{ username: string; assurance: Assurance } | undefined> {
  const [customer] = await db.query<{ username: string; assurance: Assurance }>(
    sql`SELECT username, assurance FROM users WHERE username_key = ${usernameKey(userId)}`,
  );
  return customer;
}

/** A P-256 key whose private part is a stored secret, so that every instance has the same. */
function signingKeyOf(secret: Buffer): JWK {
  const pair = createECDH('prime256v1');
  pair.setPrivateKey(secret);
  const point = pair.getPublicKey();
  const [x, y, d] = [point.subarray(1, 33), point.subarray(33), secret].map((part) => part.toString('base64url'));
  return { kty: 'EC', crv: 'P-256', use: 'sig', x, y, d };
}

function configuration(parts: BankParts, keys: KeySet, secret: Buffer): Configuration {
  return {
    adapter: (model: string) => bankAdapter(parts, model),
    jwks: { keys: [signingKeyOf(secret)] },
    clients: [
      {
        client_id: CLIENT_ID,
        grant_types: ['urn:openid:params:grant-type:ciba'],
        response_types: [],
        backchannel_token_delivery_mode: 'poll',
        token_endpoint_auth_method: 'private_key_jwt',
        id_token_signed_response_alg: 'ES256',
        jwks: { keys: keys.of('app').map((key) => key.publicJwk) },
      },
    ],
    acrValues: Object.values(LEVELS),
    scopes: ['openid'],
    // The token has only a subject, so a login gets all that our store knows of the user, companies too.
    claims: { openid: ['sub', 'acr', 'auth_time'] },
    findAccount: (_ctx, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
    features: {
      ciba: {
        enabled: true,
        deliveryModes: ['poll'],
        processLoginHint: async (_ctx, hint = '') => (await findCustomer(parts, hint))?.username,
        // The phone page reads the stored requests.
        triggerAuthenticationDevice: () => undefined,
        validateRequestContext: () => undefined,
        verifyUserCode: () => undefined,
        validateBindingMessage: () => undefined,
      },
      devInteractions: off,
      resourceIndicators: off,
    },
    ttl: {
      BackchannelAuthenticationRequest: REQUEST_SECONDS,
      AccessToken: TOKEN_SECONDS,
      Grant: TOKEN_SECONDS,
      IdToken: TOKEN_SECONDS,
    },
    clientBasedCORS: () => false,
    issueRefreshToken: () => false,
    renderError: (ctx, out) => void (ctx.body = out),
  };
}

/** Its client's keys are fixed, so each `KeySet` gets its own. */
export function createBankProvider(parts: BankParts, keys: KeySet, secret: Buffer): Provider {
  const provider = new Provider(issuerOf(parts.config), configuration(parts, keys, secret));
  provider.proxy = true;
  provider.on('server_error', (_ctx, err) => parts.log.error({ err }, 'the simulated bank failed'));
  provider.use(async (ctx, next) => {
    await next();
    // The library has no option for it, and the standard's five seconds would slow a test suite.
    const body = ctx.body as { auth_req_id?: string } | undefined;
    if (body?.auth_req_id) ctx.body = { ...body, interval: POLL_INTERVAL_SECONDS };
  });
  return provider;
}
