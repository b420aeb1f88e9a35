// What a team gets by following oidc-provider's documentation: the same three pages and algorithms as ftn-idp, with
// no audit trail, lockout, rate limit, request log or single use of one-time codes.
import Router from '@koa/router';
import { verify } from 'argon2';
import knex from 'knex';
import { Provider, type JWK } from 'oidc-provider';
import { Secret, TOTP } from 'otpauth';
import readRawBody from 'raw-body';
import { ATTRIBUTES, SCOPES } from '../../server/ftn/attributes.js';
import { LEVELS } from '../../server/ftn/levels.js';
import { ISSUER, REDIRECT_URI } from '../population.js';
import { knexAdapter } from './adapter.js';

type User = Record<
  'username' | 'identifier' | 'totp_secret' | 'password_hash' | 'family_name' | 'first_names' | 'date_of_birth',
  string
>;

const settings = JSON.parse(process.env.SETTINGS ?? '') as {
  clientIds: string[];
  clientJwks: { keys: JWK[] };
  signingKey: JWK;
};
const db = knex({ client: 'pg', connection: process.env.DATABASE_URL });
const findUser = (username: string): Promise<User | undefined> => db<User>('users').where({ username }).first();

const provider = new Provider(ISSUER, {
  adapter: (type) => knexAdapter(db, type),
  clients: settings.clientIds.map((client_id) => ({
    client_id,
    redirect_uris: [REDIRECT_URI],
    token_endpoint_auth_method: 'private_key_jwt',
    jwks: settings.clientJwks,
    id_token_encrypted_response_alg: 'RSA-OAEP',
    id_token_encrypted_response_enc: 'A128GCM',
  })),
  jwks: { keys: [settings.signingKey] },
  routes: { authorization: '/authorize' },
  acrValues: [LEVELS.loa2],
  claims: { openid: ['sub'], ftn_personidentifier: SCOPES.ftn_personidentifier.map((name) => ATTRIBUTES[name]) },
  conformIdTokenClaims: false,
  features: {
    devInteractions: { enabled: false },
    encryption: { enabled: true },
    requestObjects: { enabled: true, requireSignedRequestObject: true },
  },
  ttl: { AccessToken: 180, IdToken: 300, Interaction: 600, Session: 600, Grant: 600 },
  async findAccount(_ctx, accountId) {
    const user = await findUser(accountId);
    const claims = {
      sub: accountId,
      [ATTRIBUTES.PersonIdentifier]: user?.identifier,
      [ATTRIBUTES.FamilyName]: user?.family_name,
      [ATTRIBUTES.FirstNames]: user?.first_names,
      [ATTRIBUTES.DateOfBirth]: user?.date_of_birth,
    };
    return user && { accountId, claims: () => claims };
  },
});
provider.proxy = true;

type Progress = { username?: string; proven?: User } | undefined;

const router = new Router();

router.get('/interaction/:uid', async (ctx) => {
  const { uid, result } = await provider.interactionDetails(ctx.req, ctx.res);
  const progress = result?.progress as Progress;
  const secondPage = progress?.proven
    ? `<p>${progress.proven.first_names} ${progress.proven.family_name}</p>`
    : '<input name="code">';
  const fields = progress ? secondPage : '<input name="username"><input name="password" type="password">';
  ctx.body = `<!doctype html><form method="post" action="/interaction/${uid}">${fields}<button name="action" value="continue">OK</button></form>`;
});

router.post('/interaction/:uid', async (ctx) => {
  const form = new URLSearchParams(await readRawBody(ctx.req, 'utf8'));
  const interaction = await provider.interactionDetails(ctx.req, ctx.res);
  const { username, proven } = (interaction.result?.progress as Progress) ?? {};
  ctx.status = 303;

  if (proven) {
    const grant = new provider.Grant({ accountId: proven.username, clientId: interaction.params.client_id as string });
    grant.addOIDCScope(interaction.params.scope as string);
    interaction.result = {
      login: { accountId: proven.username, acr: LEVELS.loa2 },
      consent: { grantId: await grant.save() },
    };
    await interaction.persist();
    return ctx.redirect(interaction.returnTo);
  }

  const user = await findUser(username ?? form.get('username') ?? '');
  if (user && !username && (await verify(user.password_hash, form.get('password') ?? ''))) {
    interaction.result = { progress: { username: user.username } };
  } else if (
    user &&
    username &&
    TOTP.validate({ token: form.get('code') ?? '', secret: Secret.fromBase32(user.totp_secret) }) !== null
  ) {
    interaction.result = {
      progress: { proven: { username, first_names: user.first_names, family_name: user.family_name } },
    };
  }
  await interaction.persist();
  ctx.redirect(ctx.path);
});

provider.use(router.routes());
provider.listen(Number(process.env.PORT), '127.0.0.1');
