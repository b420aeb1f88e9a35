import { randomUUID } from 'node:crypto';
import type { Actor } from '../audit/event.js';
import { sql, type Sql } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import { invite, type Invitation } from './invitations.js';
import { hashPassword, isPasswordSet, noPasswordHash } from './passwords.js';
import { bestMatchOf, insertRows, ROW_COLUMNS, userEvent, type Row, type UserParts } from './rows.js';
import { SEALED_TOTP_SECRETS } from './second-factor.js';
import type { Account, UserDraft } from './user.js';
import { usernameKey } from './username.js';

export interface UserFilter {
  /** Part of a username or name, or a whole identifier. */
  search?: string;
  lockedOnly?: boolean;
}

/** A method that takes a username throws `NoSuchUser` when there is none; `find` does not. */
export interface Users {
  find(username: string): Promise<Account | undefined>;
  get(username: string): Promise<Account>;
  /** In the order of usernames, read a page at a time. */
  list(filter?: UserFilter): AsyncGenerator<Account>;
  add(draft: UserDraft, actor: Actor): Promise<Account>;
  /** Cancels the earlier invitation. The present factors work until the person completes this one. */
  invite(username: string, actor: Actor): Promise<Invitation>;
  /** Also cancels an invitation. */
  lock(username: string, actor: Actor): Promise<Account>;
  /** Ends an operator's lock and an automatic one, and forgets the failures. */
  unlock(username: string, actor: Actor): Promise<Account>;
  remove(username: string, actor: Actor): Promise<Account>;
  setPassword(username: string, password: string, actor: Actor): Promise<Account>;
  /** Replaces the second factor. */
  setTotpSecret(username: string, secret: Buffer, actor: Actor): Promise<Account>;
}

const PAGE_SIZE = 1000;

export class NoSuchUser extends OperatorError {
  constructor(username: string) {
    super(`There is no user "${username}". See the users with: ftn-idp users list`);
  }
}

export function createUsers(parts: UserParts): Users {
  const { db, clock, config, sealer, audit } = parts;

  function accountOf(row: Row): Account {
    const { id, username, assurance, person, companies, lockedByOperator, failures, createdAt } = row;
    return {
      ...{ id, username, assurance, person, companies, lockedByOperator, failures, createdAt },
      hasPassword: isPasswordSet(row.passwordHash),
      passkeys: (row.passkeys ?? []).map((passkey) => ({
        ...passkey,
        createdAt: new Date(passkey.createdAt).toISOString(),
        lastUsedAt: passkey.lastUsedAt && new Date(passkey.lastUsedAt).toISOString(),
      })),
      secondFactor: row.totpSecret ? 'totp' : row.fixedCode ? 'fixed' : 'none',
      fixedCode: row.fixedCode ?? undefined,
      lockedUntil: row.lockedUntil && row.lockedUntil > clock() ? row.lockedUntil : undefined,
    };
  }

  async function find(username: string): Promise<Account | undefined> {
    const [row] = await db.query<Row>(sql`SELECT ${ROW_COLUMNS} FROM users ${bestMatchOf(usernameKey(username))}`);
    return row && accountOf(row);
  }

  async function get(username: string): Promise<Account> {
    const account = await find(username);
    if (!account) throw new NoSuchUser(username);
    return account;
  }

  /** Runs an UPDATE or DELETE, given without its WHERE, on one user, and records it. */
  async function change(
    username: string,
    type: `user.${string}`,
    actor: Actor,
    statement: (id: string) => Sql,
  ): Promise<Account> {
    const { id } = await get(username);
    return db.transaction(async (tx) => {
      const [row] = await tx.query<Row>(sql`${statement(id)} WHERE id = ${id} RETURNING ${ROW_COLUMNS}`);
      if (!row) throw new NoSuchUser(username);
      const detail = type === 'user.removed' ? { account: audit.accountOf(row.username) } : undefined;
      await tx.query(audit.record(userEvent(audit, type, actor, row, detail)));
      return accountOf(row);
    });
  }

  return {
    find,
    get,

    async *list({ search = '', lockedOnly = false } = {}) {
      const text = search.trim().normalize();
      for (let after: string | undefined = ''; after !== undefined;) {
        const page: Row[] = await db.query<Row>(sql`
          SELECT ${ROW_COLUMNS} FROM users
          WHERE username_key > ${after} AND (NOT ${lockedOnly} OR locked_by_operator OR locked_until > ${clock()})
          ORDER BY username_key LIMIT ${PAGE_SIZE}`);
        yield* page.filter((row) => matches(row, text)).map(accountOf);
        after = page[PAGE_SIZE - 1]?.key;
      }
    },

    async add({ password, ...draft }, actor) {
      const hash = password?.plain ? await hashPassword(password.plain, config.passwords) : password?.hash;
      const row = { ...draft, id: randomUUID(), passwordHash: hash ?? noPasswordHash(config.passwords) };
      if ((await db.transaction((tx) => insertRows(parts, tx, [row], actor))) === 0) {
        throw new OperatorError(`The user "${draft.username}" exists already. Choose another username.`);
      }
      return get(draft.username);
    },

    async invite(username, actor) {
      const invitation = await invite(parts, await get(username), actor);
      if (!invitation) throw new NoSuchUser(username);
      return invitation;
    },

    lock: (username, actor) =>
      change(
        username,
        'user.locked',
        actor,
        // The trigger that cancels an invitation does not fire for a user who is locked already.
        (id) => sql`WITH cancelled AS (DELETE FROM invitations WHERE user_id = ${id})
          UPDATE users SET locked_by_operator = true`,
      ),

    unlock: (username, actor) =>
      change(
        username,
        'user.unlocked',
        actor,
        () => sql`UPDATE users SET locked_by_operator = false, failures = 0, locked_until = NULL`,
      ),

    remove: (username, actor) => change(username, 'user.removed', actor, () => sql`DELETE FROM users`),

    async setPassword(username, password, actor) {
      const hash = await hashPassword(password, config.passwords);
      return change(
        username,
        'user.password-reset',
        actor,
        () =>
          sql`UPDATE users SET password_hash = ${hash}, upgraded_from = NULL, factors_version = factors_version + 1`,
      );
    },

    setTotpSecret: (username, secret, actor) =>
      change(
        username,
        'user.totp-enrolled',
        actor,
        (id) => sql`UPDATE users SET totp_secret = ${sealer.seal(SEALED_TOTP_SECRETS, id, secret)}, totp_step = 0,
          fixed_code = NULL, factors_version = factors_version + 1`,
      ),
  };
}

/** Compared here because Postgres folds the case of Ä only under some locales. */
function matches({ key, person }: Row, search: string): boolean {
  const wanted = usernameKey(search);
  const identifiers = [person.HETU, person.SATU, person.PersonIdentifier];
  return (
    key.includes(wanted) ||
    `${person.FirstNames} ${person.FamilyName}`.toLowerCase().includes(wanted) ||
    identifiers.some((identifier) => identifier?.toLowerCase() === wanted)
  );
}
