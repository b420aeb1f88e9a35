import { sql } from '../../platform/database.js';
import type { Platform } from '../../platform/platform.js';
import type { Passkey } from '../../users/passkeys.js';
import type { Identity } from '../../users/user.js';

type Parts = Pick<Platform, 'db' | 'clock'>;

export interface OwnedPasskey extends Identity, Pick<Passkey, 'publicKey' | 'syncable'> {
  userId: string;
  loginEpoch: Date;
  isLocked: boolean;
}

/** One statement reads the key and the epoch, so a removal of the key ends any login that it has begun. */
export async function findPasskey({ db, clock }: Parts, id: string): Promise<OwnedPasskey | undefined> {
  const [found] = await db.query<OwnedPasskey>(sql`
    SELECT public_key AS "publicKey", syncable, user_id AS "userId", assurance, person, companies,
      login_epoch AS "loginEpoch", locked_by_operator OR (locked_until > ${clock()}) IS TRUE AS "isLocked"
    FROM passkeys JOIN users ON users.id = user_id WHERE passkeys.id = ${id}`);
  return found;
}

/** False when the counter has not grown, which a copied key shows. A key that does not count always says zero. */
export async function noteUse(
  { db, clock }: Parts,
  { id, counter, syncable }: Omit<Passkey, 'publicKey'>,
): Promise<boolean> {
  const used = await db.query(sql`
    UPDATE passkeys SET counter = ${counter}, syncable = syncable OR ${syncable}, last_used_at = ${clock()}
    WHERE id = ${id} AND (counter < ${counter} OR (counter = 0 AND ${counter === 0})) RETURNING 1`);
  return used.length > 0;
}
