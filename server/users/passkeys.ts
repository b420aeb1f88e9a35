import type { Actor } from '../audit/event.js';
import { onlyIf, sql } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import { userEvent, type UserParts } from './rows.js';
import type { Account, PasskeySummary } from './user.js';

export interface Passkey {
  /** The credential ID, in base64url. */
  id: string;
  /** A COSE key. */
  publicKey: Buffer;
  counter: number;
  syncable: boolean;
}

/** The passkey with the ID, or without an ID the user's only one. */
export function choosePasskey({ username, passkeys }: Account, id?: string): PasskeySummary {
  const [passkey, another] = passkeys.filter((each) => id === undefined || each.id === id);
  if (passkey && !another) return passkey;
  const cause = another ? 'has several passkeys; choose one with --id' : `has no ${id ? 'such ' : ''}passkey`;
  throw new OperatorError(`The user "${username}" ${cause}. See: ftn-idp users show ${username}`);
}

/** Ends the user's logins under way, as any change of a factor does. */
export async function deletePasskey({ db, audit }: UserParts, owner: Account, id: string, actor: Actor): Promise<void> {
  await db.transaction(async (tx) => {
    await tx.query(sql`UPDATE users SET factors_version = factors_version + 1 WHERE id = ${owner.id}`);
    await tx.query(
      onlyIf(
        sql`DELETE FROM passkeys WHERE id = ${id} AND user_id = ${owner.id} RETURNING 1`,
        audit.record(userEvent(audit, 'user.passkey-removed', actor, owner)),
      ),
    );
  });
}
