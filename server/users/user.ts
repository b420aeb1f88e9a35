import type { Company, Person } from '../ftn/attributes.js';
import type { Assurance } from '../ftn/levels.js';
import type { Mode } from '../platform/config.js';
import type { SecondFactor } from './second-factor.js';

export interface User {
  /** A UUID; the only reference to a user that logs and audit records hold. */
  id: string;
  username: string;
  assurance: Assurance;
  person: Person;
  /** The companies that the person represents. */
  companies: Company[];
}

/** A user without the factors, before it is stored. */
export interface Profile extends Omit<User, 'id'> {
  lockedByOperator: boolean;
}

/** A checked description of a user, from a file or the command line. */
export interface UserDraft extends Profile {
  /** Without factors a new user is to be invited, and a stored one keeps what they have. */
  password?: { plain: string; hash?: never } | { hash: string; plain?: never };
  secondFactor?: SecondFactor;
}

/** What an operator may see of a passkey. The times are ISO 8601. */
export interface PasskeySummary {
  /** The credential ID, in base64url. */
  id: string;
  /** By the key's own word. */
  deviceBound: boolean;
  createdAt: string;
  lastUsedAt: string | null;
}

/** What an operator may see of a stored user. */
export interface Account extends User, Profile {
  hasPassword: boolean;
  passkeys: PasskeySummary[];
  secondFactor: 'totp' | 'fixed' | 'none';
  fixedCode?: string;
  /** Since the last complete login. */
  failures: number;
  /** Present while failures keep the account locked. */
  lockedUntil?: Date;
  createdAt: Date;
}

/** Who a person is, and how surely. */
export type Identity = Pick<User, 'assurance' | 'person' | 'companies'>;

/** What a login may say of a person who has proved who they are, by any means. */
export function provedIdentity({ assurance, person, companies }: Identity, mode: Mode): Identity {
  return {
    assurance: mode === 'test' ? assurance : 'substantial',
    // There is no single sign-on here, so no broker may keep one on our behalf.
    person: Object.assign({}, person, { AuthCachingDisabled: true }),
    companies,
  };
}
