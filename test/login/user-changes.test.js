import { createAuthenticator } from '../../dist/server/means/password/authenticator.js';
import { declareUsers } from '../../dist/server/users/declare.js';
import { newTotpSecret } from '../../dist/server/users/second-factor.js';
import { createUsers } from '../../dist/server/users/users.js';
import { actor, startSamlSite } from '../doors/saml/site.js';
import { addBroker, problemOf } from '../support/broker.js';
import { TERO } from '../support/person.js';

const PERSON = { hetu: '010170-999R', family_name: 'Äyrämö', first_names: 'Tero', level: 'high' };

let site, oidc, saml, users, authenticator;
beforeAll(async () => {
  site = await startSamlSite();
  [oidc, saml, authenticator] = await Promise.all([addBroker(site), site.addBroker(), createAuthenticator(site.core)]);
  users = createUsers(site.core);
});
afterAll(() => site.stop());

const declare = (username, changes) => declareUsers(site.core, [{ username, ...PERSON, ...changes }], 'setup');
const userinfo = async (token) =>
  (await fetch(`${site.issuer}/userinfo`, { headers: { authorization: `Bearer ${token}` } })).status;

async function newUser() {
  const username = `user-${crypto.randomUUID()}`;
  await declare(username);
  return { ...TERO, username };
}

async function lockAndUnlock(username) {
  await users.lock(username, actor);
  await users.unlock(username, actor);
}

async function guess(username, times) {
  for (let done = 0; done < times; done++) await authenticator.checkPassword(username, 'wrong');
}

const outcomeOf = ({ answer, step }) => (answer ? (problemOf(answer.params) ?? 'code') : step);

test('a lock that has been lifted leaves nothing of the logins, codes and tokens from before it', async () => {
  const user = await newUser();
  const person = oidc.person();
  const atCode = await person.submit(await person.open((await oidc.request()).url), user);
  const atApproval = await person.authenticate((await oidc.request({ ui_locales: 'en' })).url, user);
  const samlApproval = await person.authenticate(await saml.start({}, person), user);
  const samlApproved = await person.authenticate(await saml.start({}, person), user);
  await person.submit(samlApproved);
  const { code } = await oidc.authorize({}, user);
  const token = (await oidc.redeem((await oidc.authorize({}, user)).code)).body.access_token;
  const bystander = await oidc.authorize();
  expect(await userinfo(token)).toBe(200);

  await lockAndUnlock(user.username);

  expect(outcomeOf(await person.submit(atCode, user))).toBe('user-disabled');
  expect((await person.open(atApproval.url)).text).toContain('This identification has ended');
  expect(outcomeOf(await person.submit(atApproval))).toBe('user-disabled');
  for (const page of [await person.submit(samlApproval), await person.submit(samlApproved, { action: 'return' })]) {
    const { status, assertion } = await saml.read(page.answer);
    expect([status, assertion]).toEqual(['Responder/AuthnFailed', undefined]);
  }
  expect((await oidc.redeem(code)).body).toMatchObject({ error_uri: expect.stringMatching(/#code-revoked$/) });
  expect(await userinfo(token)).toBe(401);
  for (const answer of [bystander, await oidc.authorize({}, user)])
    expect((await oidc.redeem(answer.code)).status).toBe(200);
});

const update = (set) => (username) => site.sql(`UPDATE users SET ${set} WHERE username = $1`, [username]);

test.each([
  ['a removal', 'user-disabled', (name) => users.remove(name, actor).then(() => declare(name))],
  ['a new password', 'user-disabled', (name) => users.setPassword(name, TERO.password, actor)],
  ['a new TOTP secret', 'user-disabled', (name) => users.setTotpSecret(name, newTotpSecret(), actor)],
  ['a lockout', 'user-disabled', (name) => guess(name, 5).then(() => users.unlock(name, actor))],
  ['an imported password', 'user-disabled', (name) => declare(name, { password: 'another' })],
  ['an imported code', 'user-disabled', (name) => declare(name, { code: '4321' })],
  ['an imported lock', 'user-disabled', (name) => declare(name, { locked: true })],
  ['another HETU', 'user-disabled', (name) => declare(name, { hetu: '291292-918R' })],
  ['a lower level', 'user-disabled', (name) => declare(name, { level: 'substantial' })],
  ['a failure short of the lockout', 'code', (name) => guess(name, 1)],
  ['another name', 'code', (name) => declare(name, { family_name: 'Muu' })],
  [
    'an upgraded hash and a resealed secret',
    'code',
    update("password_hash = 'x', fixed_code = NULL, totp_secret = 'y'"),
  ],
])('after %s, an approval gives: %s', async (_, outcome, change) => {
  const user = await newUser();
  const person = oidc.person();
  const approval = await person.authenticate((await oidc.request()).url, user);
  await change(user.username);
  expect(outcomeOf(await person.submit(approval))).toBe(outcome);
});

test("a login and a grant without an epoch, as schema 007's program writes them, are held to when they began", async () => {
  const user = await newUser();
  await lockAndUnlock(user.username);
  const person = oidc.person();
  const begin = async () => ({
    page: await person.authenticate((await oidc.request()).url, user),
    code: (await oidc.authorize({}, user)).code,
  });
  const finish = async ({ page, code }) => [outcomeOf(await person.submit(page)), (await oidc.redeem(code)).status];
  const [before, after] = [await begin(), await begin()];
  await site.sql(`UPDATE logins SET progress = progress::jsonb - 'loginEpoch';
    UPDATE oidc_grants SET content = content::jsonb - 'loginEpoch'`);

  expect(await finish(before)).toEqual(['code', 200]);
  await lockAndUnlock(user.username);
  expect(await finish(after)).toEqual(['user-disabled', 400]);
});

test.each([
  ['its own methods, and no user of ours', `- 'userId' - 'loginEpoch' || '{"methods":["swk","mfa"]}'`, ['swk', 'mfa']],
  ["no methods, as schema 007's program writes it", `- 'methods'`, ['pwd', 'otp', 'mfa']],
])('a proof with %s reaches the tokens', async (_name, change, amr) => {
  const person = oidc.person();
  const page = await person.authenticate((await oidc.request()).url, TERO);
  const id = new URL(page.url).pathname.split('/').at(-1);
  await site.sql(`UPDATE logins SET progress = progress::jsonb ${change} WHERE id = '${id}'`);

  const { body } = await oidc.redeem((await person.submit(page)).answer.params.code);
  expect((await oidc.openToken(body.id_token)).claims.amr).toEqual(amr);
  expect(await userinfo(body.access_token)).toBe(200);
});
