import type { Actor } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import { sql, type Queryable, type Sql } from '../platform/database.js';
import type { BrokerOptions } from './options.js';
import type { BrokerRow } from './store.js';

type Allowance = Pick<BrokerOptions, 'allowedAttributes' | 'defaultScope'>;
type Holder = Pick<BrokerRow, 'id' | 'options' | 'settings'>;

function without<Stored extends Allowance>(name: string, stored: Stored): Stored {
  const isOther = (one: string): boolean => one !== name;
  return {
    ...stored,
    allowedAttributes: stored.allowedAttributes?.filter(isOther),
    defaultScope: stored.defaultScope?.split(' ').filter(isOther).join(' ') || undefined,
  };
}

const isAllowed = (name: string): Sql => sql`(settings->'allowedAttributes')::jsonb ? ${name}`;

/** Has the servers load anew the brokers that are allowed an attribute, and its definition with them. */
export async function reloadAllowed(tx: Queryable, name: string): Promise<void> {
  await tx.query(sql`UPDATE brokers SET version = DEFAULT WHERE ${isAllowed(name)}`);
}

/** In a transaction, it also keeps them from changing. */
export function brokersAllowed(db: Queryable, name: string): Promise<Holder[]> {
  return db.query<Holder>(sql`
    SELECT id, options, settings FROM brokers WHERE ${isAllowed(name)} ORDER BY id FOR UPDATE`);
}

/** Takes a defined attribute from every broker that is allowed it, and returns their IDs. */
export async function withdrawAttribute(tx: Queryable, audit: Recorder, name: string, actor: Actor): Promise<string[]> {
  const holders = await brokersAllowed(tx, name);
  for (const { id, options, settings: old } of holders) {
    const settings = without(name, old);
    await tx.query(sql`
      UPDATE brokers SET version = DEFAULT, options = ${JSON.stringify(without(name, options))},
        settings = ${JSON.stringify(settings)}
      WHERE id = ${id}`);
    const { allowedAttributes, defaultScope = '' } = settings;
    const detail = { allowedAttributes, ...(settings.defaultScope !== old.defaultScope && { defaultScope }) };
    await tx.query(audit.record({ type: 'broker.updated', actor, brokerId: id, detail }));
  }
  return holders.map(({ id }) => id);
}
