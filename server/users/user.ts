import type { Company, Person } from '../ftn/attributes.js';
import type { Assurance } from '../ftn/levels.js';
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
  password: { plain: string; hash?: never } | { hash: string; plain?: never };
  secondFactor?: SecondFactor;
}

/** What an operator may see of a stored user. */
export interface Account extends User, Profile {
  secondFactor: 'totp' | 'fixed' | 'none';
  fixedCode?: string;
  /** Since the last complete login. */
  failures: number;
  /** Present while failures keep the account locked. */
  lockedUntil?: Date;
  createdAt: Date;
}

/** `userId` is for the audit trail alone: pages must show every failure alike. */
export type PasswordVerdict =
  { accepted: true; userId: string; loginEpoch: string } | { accepted: false; userId?: string };

export type CodeVerdict =
  | { outcome: 'accepted'; user: User }
  | { outcome: 'wrong' }
  /** The user's epoch has changed since the password, so the code was not looked at. */
  | { outcome: 'revoked' }
  /** `until` is absent when an operator locked or removed the user. */
  | { outcome: 'locked'; until?: Date };

/** The two factors, with the lockout. Both checks take any text that a form can carry. */
export interface Authenticator {
  /** Throws the `overloaded` refusal when the hash queue is full. */
  checkPassword(username: string, password: string): Promise<PasswordVerdict>;
  checkCode(userId: string, code: string, loginEpoch?: string): Promise<CodeVerdict>;
  hashQueue(): { running: number; waiting: number };
}
