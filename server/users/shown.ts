// A user as the CLI and the admin API show them.
import { attributeEntries, definedEntries, type Attributes, type Person } from '../ftn/attributes.js';
import type { Account } from './user.js';

/** Keeps what the date of birth tells anyway. */
function masked(person: Person): Person {
  const { HETU, SATU, PersonIdentifier } = person;
  return {
    ...person,
    HETU: HETU && `${HETU.slice(0, 7)}****`,
    SATU: SATU && '*********',
    PersonIdentifier: PersonIdentifier && `${PersonIdentifier.slice(0, 6)}****`,
  };
}

export function shown(account: Account, reveal: boolean): Account {
  return reveal ? account : { ...account, person: masked(account.person) };
}

/** `FamilyName` becomes `familyName`, and `HETU` `hetu`: names that the import reads back. */
export function attributesJson(attributes: Attributes): object {
  const keyOf = (name: string): string => name.replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (start) => start.toLowerCase());
  const ofProfile = Object.fromEntries(attributeEntries(attributes).map(([name, value]) => [keyOf(name), value]));
  return { ...ofProfile, ...Object.fromEntries(definedEntries(attributes)) };
}

/** Has nothing of a factor but its kind. */
export function profileJson(account: Account): object {
  return {
    username: account.username,
    ...attributesJson(account.person),
    companies: account.companies.map(attributesJson),
    level: account.assurance,
    secondFactor: account.secondFactor,
    locked: account.lockedByOperator || account.lockedUntil !== undefined,
    lockedByOperator: account.lockedByOperator,
    lockedUntil: account.lockedUntil ?? null,
    failures: account.failures,
    id: account.id,
    createdAt: account.createdAt,
  };
}
