import { createPrivateKey, type KeyObject } from 'node:crypto';
import { raw, sql, type Queryable } from '../platform/database.js';
import { PKCS8 } from '../platform/key-objects.js';
import type { SealedColumn, Sealer } from '../platform/sealing.js';
import { discard } from './hsm-discards.js';
import type { KeyRecord } from './key.js';
import { inListOrder, isLive } from './lifecycle.js';
import type { PrivateKey } from './private-key.js';
import { softwareKey } from './software-key.js';
import { keyInHsm, publicKeyOf, type WithHsm } from './storage.js';

export const SEALED_KEYS: SealedColumn = { table: 'keys', idColumn: 'kid', column: 'sealed' };

export const SEALED_APP_KEYS: SealedColumn = { ...SEALED_KEYS, table: 'app_keys' };

/** 13f9e5e reads all of `keys` and fails on a new purpose, so the app's keys are in a table of the same shape. */
const placeOf = ({ purpose }: Pick<KeyRecord, 'purpose'>): SealedColumn =>
  purpose === 'app' ? SEALED_APP_KEYS : SEALED_KEYS;

export interface StoredKeys {
  /** As stored: steps that have come due since are not taken. */
  records: KeyRecord[];
  privateKeyOf(kid: string): PrivateKey;
}

export async function loadKeys(db: Queryable, parts: { sealer: Sealer } & WithHsm): Promise<StoredKeys> {
  const rows = await db.query<KeyRecord & { sealed: string | null }>(sql`
    SELECT kid, purpose, type, state, public_jwk AS "publicJwk", certificate, sealed, hsm, published_at AS "publishedAt",
      activates_at AS "activatesAt", retires_at AS "retiresAt", ends_at AS "endsAt"
    FROM (TABLE keys UNION ALL TABLE app_keys) AS all_keys`);
  const sealedByKid = new Map<string, [SealedColumn, string | null]>();
  const records = rows.map(({ sealed, ...record }) => {
    sealedByKid.set(record.kid, [placeOf(record), sealed]);
    return record;
  });
  return {
    records: inListOrder(records),
    privateKeyOf(kid) {
      const key = records.find((each) => each.kid === kid);
      if (key?.hsm) return keyInHsm(parts, key.hsm, publicKeyOf(key));
      const [place = SEALED_KEYS, sealed] = sealedByKid.get(kid) ?? [];
      return softwareKey(createPrivateKey({ key: parts.sealer.open(place, kid, sealed ?? ''), ...PKCS8 }));
    },
  };
}

/** A key in the HSM has no `privateKey`. */
export async function insertKey(tx: Queryable, sealer: Sealer, key: KeyRecord, privateKey?: KeyObject): Promise<void> {
  const sealed = privateKey ? sealer.seal(placeOf(key), key.kid, privateKey.export(PKCS8)) : null;
  await tx.query(sql`
    INSERT INTO ${raw(placeOf(key).table)} (kid, purpose, type, state, public_jwk, certificate, sealed, hsm,
      published_at, activates_at)
    VALUES (${key.kid}, ${key.purpose}, ${key.type}, ${key.state}, ${JSON.stringify(key.publicJwk)},
      ${key.certificate}, ${sealed}, ${key.hsm && JSON.stringify(key.hsm)}, ${key.publishedAt}, ${key.activatesAt})`);
}

/** The private half of a key that is gone or revoked is erased, or listed to be destroyed in the HSM. */
export async function updateKey(tx: Queryable, key: KeyRecord): Promise<void> {
  await tx.query(sql`
    UPDATE ${raw(placeOf(key).table)} SET state = ${key.state}, activates_at = ${key.activatesAt}, retires_at = ${key.retiresAt},
      ends_at = ${key.endsAt}, certificate = ${key.certificate}, sealed = CASE WHEN ${isLive(key)} THEN sealed END
    WHERE kid = ${key.kid}`);
  if (key.hsm && !isLive(key)) await discard(tx, key.hsm.name);
}
