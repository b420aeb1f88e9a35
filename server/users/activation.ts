import { sql } from '../platform/database.js';
import { isOpen, type Invited } from './invitations.js';
import type { Passkey } from './passkeys.js';
import { noPasswordHash } from './passwords.js';
import { userEvent, type UserParts } from './rows.js';
import { SEALED_TOTP_SECRETS } from './second-factor.js';

/** All that a person has after an activation. */
export interface Factors {
  passwordHash?: string;
  /** `step` is that of the code which proved the secret, so that the code cannot log in too. */
  totp?: { secret: Buffer; step: number };
  passkey?: Passkey;
}

export interface Activation {
  invited: Invited;
  /** The name of the means, for the audit record. */
  means: string;
  factors: Factors;
  usedBy: Buffer;
}

/**
 * Uses the invitation up and replaces every factor, or does nothing when the invitation is no longer open. It ends
 * the lockout, which guarded the old factors, and leaves an operator's lock.
 */
export function activate(parts: UserParts, { invited, means, factors, usedBy }: Activation): Promise<boolean> {
  const { db, config, clock, sealer, audit } = parts;
  const { id } = invited;
  const { passwordHash = noPasswordHash(config.passwords), totp, passkey } = factors;
  const totpSecret = totp && sealer.seal(SEALED_TOTP_SECRETS, id, totp.secret);

  return db.transaction(async (tx) => {
    // The user before the invitation, as a lock or a removal takes them.
    await tx.query(sql`SELECT FROM users WHERE id = ${id} FOR NO KEY UPDATE`);
    const used = await tx.query(
      sql`UPDATE invitations SET used_by = ${usedBy} WHERE ${isOpen(parts, invited)} RETURNING 1`,
    );
    if (used.length === 0) return false;

    await tx.query(sql`
      UPDATE users SET password_hash = ${passwordHash}, upgraded_from = NULL, fixed_code = NULL,
        totp_secret = ${totpSecret}, totp_step = ${totp?.step ?? 0}, factors_version = factors_version + 1,
        chose_factors = true, failures = 0, locked_until = NULL
      WHERE id = ${id}`);
    await tx.query(sql`DELETE FROM passkeys WHERE user_id = ${id}`);
    if (passkey) {
      await tx.query(sql`
        INSERT INTO passkeys (id, user_id, public_key, counter, syncable, created_at)
        VALUES (${passkey.id}, ${id}, ${passkey.publicKey}, ${passkey.counter}, ${passkey.syncable}, ${clock()})`);
    }
    await tx.query(audit.record(userEvent(audit, 'user.activated', 'person', invited, { means })));
    return true;
  });
}
