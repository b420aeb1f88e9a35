import { TOTP } from 'otpauth';
import { makeHetu } from '../../dist/server/ftn/hetu.js';
import { createAuthenticator } from '../../dist/server/means/password/authenticator.js';
import { createUsers } from '../../dist/server/users/users.js';
import { openTestPlatform } from '../support/platform.js';

export const OPERATOR = 'operator:test';
export const PASSWORD = 'correct horse';

export const PRODUCTION = { FTN_MODE: 'production', FTN_ISSUER: 'https://idp.example' };

/** Outside the artificial range, but of a birth in 1850, and so no living person's. */
export const HISTORIC_HETU = makeHetu('1850-03-04', 123);

/** One instance's user store and authenticator, in this process. */
export async function openInstance(site, env) {
  const platform = await openTestPlatform(site, env);
  return { ...platform, users: createUsers(platform), authenticator: await createAuthenticator(platform) };
}

let added = 0;

export function addUser({ users }, overrides = {}) {
  const draft = {
    username: `user${++added}`,
    password: { plain: PASSWORD },
    secondFactor: { fixedCode: '1234' },
    assurance: 'substantial',
    person: { HETU: '010170-999R', DateOfBirth: '1970-01-01', FamilyName: 'Äyrämö', FirstNames: 'Tero' },
    companies: [],
    lockedByOperator: false,
  };
  return users.add({ ...draft, ...overrides }, OPERATOR);
}

/** Gives the outcome of the code, or `refused` when the password is. */
export async function logIn({ authenticator }, username, password = PASSWORD, code = '1234') {
  const { accepted, userId } = await authenticator.checkPassword(username, password);
  return accepted ? (await authenticator.checkCode(userId, code)).outcome : 'refused';
}

export const totpCode = (secret, time = new Date()) => new TOTP({ secret }).generate({ timestamp: time.getTime() });

export async function eventsOf(site, userId) {
  const rows = await site.sql('SELECT body FROM audit_events WHERE user_id = $1 ORDER BY id', [userId]);
  return rows.map(({ body }) => (typeof body === 'string' ? JSON.parse(body) : body));
}

export const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));
