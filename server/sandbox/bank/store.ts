// What the simulated bank remembers. It is in Postgres, so that the phone and the poll may meet different instances.
import { errors, type Adapter, type AdapterPayload } from 'oidc-provider';
import { epochSeconds, later, SECOND } from '../../platform/clock.js';
import { sql } from '../../platform/database.js';
import type { Platform } from '../../platform/platform.js';

type Parts = Pick<Platform, 'db' | 'clock'>;

export interface WaitingRequest {
  id: string;
  username: string;
  code: string;
}

const MAX_LISTED = 20;

export function bankAdapter({ db, clock }: Parts, model: string): Adapter {
  const nothing = (): Promise<undefined> => Promise.resolve(undefined);
  return {
    async upsert(id, payload, expiresIn = 0) {
      await db.query(sql`
        INSERT INTO sandbox_bank VALUES (${model}, ${id}, ${JSON.stringify(payload)}, ${later(clock(), expiresIn * SECOND)})
        ON CONFLICT (model, id) DO UPDATE SET payload = excluded.payload`);
    },
    async find(id) {
      const [row] = await db.query<{ payload: AdapterPayload }>(
        sql`SELECT payload FROM sandbox_bank WHERE model = ${model} AND id = ${id}`,
      );
      return row?.payload;
    },
    async consume(id) {
      const rows = await db.query(sql`
        UPDATE sandbox_bank SET payload = (payload::jsonb || ${JSON.stringify({ consumed: epochSeconds(clock()) })})::json
        WHERE model = ${model} AND id = ${id} AND payload->'consumed' IS NULL RETURNING 1`);
      if (rows.length === 0) throw new errors.InvalidGrant('it has been used');
    },
    async destroy(id) {
      await db.query(sql`DELETE FROM sandbox_bank WHERE model = ${model} AND id = ${id}`);
    },
    async revokeByGrantId(grantId) {
      await db.query(sql`DELETE FROM sandbox_bank WHERE model = ${model} AND payload->>'grantId' = ${grantId}`);
    },
    // The bank has no sessions and no device codes.
    findByUid: nothing,
    findByUserCode: nothing,
  };
}

/** Those that have no answer yet, the newest first: one user's, or everyone's. */
export function waitingRequests({ db, clock }: Parts, username?: string, code?: string): Promise<WaitingRequest[]> {
  return db.query<WaitingRequest>(sql`
    SELECT * FROM (
      SELECT id, payload->>'accountId' AS username, payload->'params'->>'binding_message' AS code, expires_at
      FROM sandbox_bank
      WHERE model = 'BackchannelAuthenticationRequest' AND expires_at > ${clock()}
        AND payload->'grantId' IS NULL AND payload->'error' IS NULL
    ) AS waiting
    WHERE username = coalesce(${username}, username) AND code = coalesce(${code}, code)
    ORDER BY expires_at DESC LIMIT ${MAX_LISTED}`);
}
