import { createPrivateKey, type KeyObject } from 'node:crypto';
import { sql, type Queryable } from '../platform/database.js';
import { PKCS8 } from '../platform/key-objects.js';
import type { SealedColumn, Sealer } from '../platform/sealing.js';
import type { KeyRecord } from './key.js';
import { inListOrder, isLive } from './lifecycle.js';
import type { PrivateKey } from './private-key.js';
import { softwareKey } from './software-key.js';

export const SEALED_KEYS: SealedColumn = { table: 'keys', idColumn: 'kid', column: 'sealed' };

export interface StoredKeys {
  /** As stored: steps that have come due since are not taken. */
  records: KeyRecord[];
  privateKeyOf(kid: string): PrivateKey;
}

export async function loadKeys(db: Queryable, sealer: Sealer): Promise<StoredKeys> {
  const rows = await db.query<KeyRecord & { sealed: string | null }>(sql`
    SELECT kid, purpose, type, state, public_jwk AS "publicJwk", certificate, sealed, published_at AS "publishedAt",
      activates_at AS "activatesAt", retires_at AS "retiresAt", ends_at AS "endsAt"
    FROM keys`);
  const sealedByKid = new Map<string, string | null>();
  const records = rows.map(({ sealed, ...record }) => {
    sealedByKid.set(record.kid, sealed);
    return record;
  });
  return {
    records: inListOrder(records),
    privateKeyOf: (kid) =>
      softwareKey(createPrivateKey({ key: sealer.open(SEALED_KEYS, kid, sealedByKid.get(kid) ?? ''), ...PKCS8 })),
  };
}

export async function insertKey(tx: Queryable, sealer: Sealer, key: KeyRecord, privateKey: KeyObject): Promise<void> {
  const sealed = sealer.seal(SEALED_KEYS, key.kid, privateKey.export(PKCS8));
  await tx.query(sql`
    INSERT INTO keys (kid, purpose, type, state, public_jwk, certificate, sealed, published_at, activates_at)
    VALUES (${key.kid}, ${key.purpose}, ${key.type}, ${key.state}, ${JSON.stringify(key.publicJwk)},
      ${key.certificate}, ${sealed}, ${key.publishedAt}, ${key.activatesAt})`);
}

/** The private half of a key that is gone or revoked is erased. */
export async function updateKey(tx: Queryable, key: KeyRecord): Promise<void> {
  await tx.query(sql`
    UPDATE keys SET state = ${key.state}, activates_at = ${key.activatesAt}, retires_at = ${key.retiresAt},
      ends_at = ${key.endsAt}, sealed = CASE WHEN ${isLive(key)} THEN sealed END
    WHERE kid = ${key.kid}`);
}
