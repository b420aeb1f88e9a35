import { createHmac, randomInt } from 'node:crypto';
import type { Actor } from '../audit/event.js';
import { later } from '../platform/clock.js';
import { onlyIf, sql, type Sql } from '../platform/database.js';
import { PATHS } from '../platform/paths.js';
import { digest, randomToken } from '../platform/random.js';
import { userEvent, type UserParts } from './rows.js';
import type { User } from './user.js';

/** The link and the code are sent by two channels. Neither can be read back from the store. */
export interface Invitation {
  url: string;
  code: string;
  expiresAt: Date;
}

/** An invitation as its link finds it. */
export interface Invited extends Pick<User, 'id' | 'username' | 'person'> {
  /** The secret part of the link. */
  token: string;
  triesLeft: number;
  usedBy: Buffer | null;
  isLocked: boolean;
}

const TRIES = 5;
const CODE_DIGITS = 8;

/** A plain digest of so short a code would give it away. This one needs the link and the master key. */
async function codeDigest({ sealer }: UserParts, token: string, code: string): Promise<Buffer> {
  const key = await sealer.secret('invitation-code');
  return createHmac('sha256', key).update(`${token} ${code}`).digest();
}

/** Takes the place of the user's earlier invitation. Undefined when the user has just been removed. */
export async function invite(parts: UserParts, user: User, actor: Actor): Promise<Invitation | undefined> {
  const { db, config, clock, audit } = parts;
  const token = randomToken();
  const code = String(randomInt(10 ** (CODE_DIGITS - 1), 10 ** CODE_DIGITS));
  const expiresAt = later(clock(), config.invitationMs);
  const stored = await db.query(
    onlyIf(
      sql`INSERT INTO invitations (user_id, link_digest, code_digest, expires_at)
        SELECT id, ${digest(token)}, ${await codeDigest(parts, token, code)}, ${expiresAt}
        FROM users WHERE id = ${user.id} FOR KEY SHARE
        ON CONFLICT (user_id) DO UPDATE SET link_digest = excluded.link_digest, code_digest = excluded.code_digest,
          expires_at = excluded.expires_at, failures = 0, used_by = NULL
        RETURNING 1`,
      audit.record(userEvent(audit, 'user.invited', actor, user, { expiresAt: expiresAt.toISOString() })),
    ),
  );
  return stored.length > 0 ? { url: `${config.baseUrl}${PATHS.activation}/${token}`, code, expiresAt } : undefined;
}

/** Only reads, so that a link scanner spends nothing. Finds a used invitation too, but none without tries or time. */
export async function findInvited({ db, clock }: UserParts, token: string): Promise<Invited | undefined> {
  const [found] = await db.query<Omit<Invited, 'token'>>(sql`
    SELECT id, username, person, locked_by_operator AS "isLocked", used_by AS "usedBy",
      ${TRIES} - invitations.failures AS "triesLeft"
    FROM invitations JOIN users ON id = user_id
    WHERE link_digest = ${digest(token)} AND invitations.failures < ${TRIES} AND expires_at > ${clock()}`);
  return found && { ...found, token };
}

/** The condition under which an invitation can still be tried or used. */
export function isOpen({ clock }: UserParts, { token }: Invited): Sql {
  return sql`link_digest = ${digest(token)} AND used_by IS NULL AND failures < ${TRIES} AND expires_at > ${clock()}`;
}

/** One statement compares and counts, so that parallel guesses get no more tries. */
export async function tryCode(parts: UserParts, invited: Invited, code: string): Promise<boolean> {
  const { db, audit } = parts;
  // As people copy it from a message or a letter.
  const given = await codeDigest(parts, invited.token, code.replace(/[\s\p{Pd}\p{Cf}]/gu, ''));
  const record = audit.record(userEvent(audit, 'user.activation-failed', 'person', invited, { reason: 'wrong-code' }));
  const [tried] = await db.query<{ accepted: boolean }>(sql`
    WITH tried AS (
      UPDATE invitations SET failures = failures + (code_digest <> ${given})::integer
      WHERE ${isOpen(parts, invited)} RETURNING code_digest = ${given} AS accepted
    ), recorded AS (${record} FROM tried WHERE NOT accepted)
    SELECT accepted FROM tried`);
  return tried?.accepted ?? false;
}
