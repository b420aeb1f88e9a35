import { Person } from '../support/person.js';
import { addUser, OPERATOR, totpCode } from '../users/support.js';

export const CHOSEN = 'kolme sinistä hirveä';

/** A new user, by default without factors, with the members of their invitation. */
export async function inviteNewUser({ instance }, factors = { password: undefined, secondFactor: undefined }) {
  const user = await addUser(instance, factors);
  return { ...user, ...(await instance.users.invite(user.username, OPERATOR)) };
}

/** Opens the link in a new browser, and gives the code. */
export async function enterCode(site, { url, code }, options) {
  const person = new Person(site.issuer, options);
  return { person, page: await person.post(`${url}?lang=en`, { code }) };
}

export const secretOn = (page) => /otpauth:[^"]*secret=(\w+)/.exec(page.html)[1];

export const passwordFields = (page, password = CHOSEN) => ({
  password,
  repeat: password,
  code: totpCode(secretOn(page)),
});
