import type { Recorder } from '../../audit/recorder.js';
import type { Person } from '../../ftn/attributes.js';
import type { Claimant } from '../../login/store.js';
import type { Move } from '../../login/success.js';
import { onlyIf, sql, type Sql } from '../../platform/database.js';
import type { Platform } from '../../platform/platform.js';
import { digest } from '../../platform/random.js';
import { hashPassword, isCurrentHash, isPasswordSet, loadVerifier } from '../../users/passwords.js';
import { bestMatchOf } from '../../users/rows.js';
import { isFixedCode, SEALED_TOTP_SECRETS, totpStepOf } from '../../users/second-factor.js';
import { provedIdentity, type User } from '../../users/user.js';
import { usernameKey } from '../../users/username.js';
import { openDecoy } from './decoy.js';
import { createHashQueue } from './hash-queue.js';
import { settleAttempt } from './lockout.js';

/** `userId` is for the audit trail alone: pages must show every failure alike. */
export type PasswordVerdict =
  { accepted: true; userId: string; loginEpoch: string; isMoved?: true } | { accepted: false; userId?: string };

export type CodeVerdict =
  | { outcome: 'accepted'; user: User; isMoved?: true }
  | { outcome: 'wrong' }
  /** The user's epoch has changed since the password, so the code was not looked at. */
  | { outcome: 'revoked' }
  /** `until` is absent when an operator locked or removed the user. */
  | { outcome: 'locked'; until?: Date };

/**
 * The two factors, with the lockout. Both checks take any text that a form can carry. The statement that accepts a
 * factor also makes the move that `moveFor` gives, and `isMoved` says that it has.
 */
export interface Authenticator {
  /** Throws the `overloaded` refusal when the hash queue is full. */
  checkPassword(
    username: string,
    password: string,
    moveFor?: (user: Required<Claimant>) => Move | undefined,
  ): Promise<PasswordVerdict>;
  /** `read` is the value of `codeRowOf`, if this request has it already. */
  checkCode(
    userId: string,
    code: string,
    loginEpoch?: string,
    step?: { read?: CodeRow; moveFor?: (user: User) => Move | undefined },
  ): Promise<CodeVerdict>;
  /** A new password waits in the same queue. */
  hash(password: string): Promise<string>;
  hashQueue(): { running: number; waiting: number };
}

interface PasswordRow {
  id: string;
  passwordHash: string;
  factorsVersion: number;
  loginEpoch: Date;
  person: Pick<Person, 'HETU' | 'SATU' | 'PersonIdentifier'>;
}

/** Times are ISO 8601. */
export interface CodeRow extends User {
  fixedCode: string | null;
  totpSecret: string | null;
  factorsVersion: number;
  loginEpoch: string;
  /** Null when an operator has locked the user too. */
  lockedUntil: string | null;
}

export function codeRowOf(userId: string | Sql): Sql {
  return sql`(SELECT to_json(found) FROM (
    SELECT id, username, assurance, person, companies,
      fixed_code AS "fixedCode", totp_secret AS "totpSecret", factors_version AS "factorsVersion",
      login_epoch AS "loginEpoch", CASE WHEN NOT locked_by_operator THEN locked_until END AS "lockedUntil"
    FROM users WHERE id = ${userId}) found)`;
}

export async function createAuthenticator(
  parts: Pick<Platform, 'db' | 'clock' | 'config' | 'sealer' | 'log'> & { audit: Recorder },
): Promise<Authenticator> {
  const { db, clock, config, sealer, log, audit } = parts;
  const verify = await loadVerifier();
  const queue = createHashQueue(config.passwords.queueLimit);
  const decoy = await openDecoy(parts);
  const hash = (password: string): Promise<string> => queue.run(() => hashPassword(password, config.passwords));

  /** Stands in for an unknown user, whose attempt then takes the same steps as any other. */
  function standIn(key: string): PasswordRow {
    const id = digest(key).toString('hex', 0, 16);
    return { id, passwordHash: decoy.hash(), factorsVersion: 0, loginEpoch: new Date(0), person: {} };
  }

  async function upgradeHash({ id, passwordHash, person }: PasswordRow, password: string): Promise<void> {
    const upgraded = await hash(password);
    await db.query(
      onlyIf(
        sql`UPDATE users SET password_hash = ${upgraded}, upgraded_from = coalesce(upgraded_from, ${digest(passwordHash)})
          WHERE id = ${id} AND password_hash = ${passwordHash} RETURNING 1`,
        audit.record({ type: 'user.hash-upgraded', actor: 'system', userId: id, subject: audit.subjectOf(person) }),
      ),
    );
  }

  function compareCode(
    { id, fixedCode, totpSecret }: CodeRow,
    code: string,
  ): { isCorrect: boolean; totpStep?: number } {
    if (totpSecret) {
      const totpStep = totpStepOf(code, sealer.open(SEALED_TOTP_SECRETS, id, totpSecret), clock());
      return { isCorrect: totpStep !== undefined, totpStep };
    }
    return { isCorrect: config.mode === 'test' && fixedCode !== null && isFixedCode(code, fixedCode) };
  }

  return {
    hash,
    hashQueue: () => queue.use(),

    async checkPassword(username, password, moveFor) {
      queue.refuseIfFull();
      const key = usernameKey(username);
      const [known] = await db.query<PasswordRow>(sql`
        SELECT id, password_hash AS "passwordHash", factors_version AS "factorsVersion", login_epoch AS "loginEpoch", person
        FROM users ${bestMatchOf(key)}`);
      // There is nothing to guess of a user without a password, so failures must not lock out their passkey.
      const row = known && isPasswordSet(known.passwordHash) ? known : standIn(key);
      const user = { userId: row.id, loginEpoch: row.loginEpoch.toISOString() };
      const { accepted, isMoved } = await settleAttempt(parts, {
        userId: row.id,
        subject: audit.subjectOf(row.person),
        factor: 'password',
        factorsVersion: row.factorsVersion,
        move: moveFor?.(user),
        isCorrect: await queue.run(() => verify(row.passwordHash, password)),
      });
      if (!accepted) {
        // After every refusal alike, so that this tells nothing either.
        await decoy.refresh();
        return { accepted, userId: known?.id };
      }

      if (!isCurrentHash(row.passwordHash, config.passwords)) {
        await upgradeHash(row, password).catch((err: unknown) =>
          log.warn({ err, userId: row.id }, 'the upgrade of a password hash is left to the next login'),
        );
      }
      return { accepted, ...user, ...(isMoved && { isMoved }) };
    },

    async checkCode(userId, code, loginEpoch, { read, moveFor } = {}) {
      const row = read ?? (await db.query<{ row: CodeRow | null }>(sql`SELECT ${codeRowOf(userId)} AS row`))[0]?.row;
      if (!row) return { outcome: loginEpoch ? 'revoked' : 'locked' };
      if (loginEpoch && new Date(row.loginEpoch) > new Date(loginEpoch)) {
        const until = new Date(row.lockedUntil ?? 0);
        return until > clock() ? { outcome: 'locked', until } : { outcome: 'revoked' };
      }
      const user = { id: row.id, username: row.username, ...provedIdentity(row, config.mode) };
      const { accepted, locked, until, isMoved } = await settleAttempt(parts, {
        userId,
        subject: audit.subjectOf(row.person),
        factor: 'code',
        factorsVersion: row.factorsVersion,
        move: moveFor?.(user),
        // Authenticator apps show the code in two groups.
        ...compareCode(row, code.replace(/\s/g, '')),
      });
      if (locked) return { outcome: 'locked', until: until ?? undefined };
      return accepted ? { outcome: 'accepted', user, ...(isMoved && { isMoved }) } : { outcome: 'wrong' };
    },
  };
}
