import type { Knex } from 'knex';
import type { Adapter, AdapterPayload } from 'oidc-provider';

interface Row {
  id: string;
  type: string;
  payload: AdapterPayload;
  grant_id?: string;
  uid?: string;
  expires_at?: Date;
  consumed_at?: Date;
}

/** The usual adapter: one table, one statement a call. */
export function knexAdapter(db: Knex, type: string): Adapter {
  const rows = (): Knex.QueryBuilder<Row> => db<Row>('payloads');

  async function findBy(where: Partial<Row>): Promise<AdapterPayload | undefined> {
    const row = await db<Row>('payloads')
      .where({ ...where, type })
      .first();
    return row && { ...row.payload, ...(row.consumed_at && { consumed: true }) };
  }

  return {
    async upsert(id, payload, seconds = 0) {
      const row = {
        id,
        type,
        payload,
        grant_id: payload.grantId,
        uid: payload.uid,
        expires_at: new Date(Date.now() + seconds * 1000),
      };
      await rows().insert(row).onConflict(['id', 'type']).merge();
    },
    find: (id) => findBy({ id }),
    findByUid: (uid) => findBy({ uid }),
    findByUserCode: () => Promise.resolve(undefined),
    consume: async (id) => void (await rows().where({ id, type }).update({ consumed_at: new Date() })),
    destroy: async (id) => void (await rows().where({ id, type }).delete()),
    revokeByGrantId: async (grantId) => void (await rows().where({ grant_id: grantId, type }).delete()),
  };
}
