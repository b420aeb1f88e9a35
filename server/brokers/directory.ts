import { isDeepStrictEqual } from 'node:util';
import type { Definition } from '../attributes/definition.js';
import { readDefinitions } from '../attributes/store.js';
import { ATTRIBUTES } from '../ftn/attributes.js';
import { sql } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import type { Broker, BrokerDirectory } from './broker.js';
import type { Brokers } from './brokers.js';
import type { BrokerKind } from './kind.js';
import { entityIdOf, recordOf, type BrokerRow } from './store.js';

interface Entry {
  kind: BrokerKind;
  broker: Broker;
  entityId: string | null;
  version: string;
  isFetched: boolean;
  expiresAt?: Date;
  alert?: string;
}

function allowsDefined({ settings }: BrokerRow): boolean {
  return settings.allowedAttributes.some((name) => !Object.hasOwn(ATTRIBUTES, name));
}

export async function openBrokerDirectory({
  db,
  clock,
  config,
  changes,
  log,
  brokers,
}: Pick<Platform, 'db' | 'clock' | 'config' | 'changes' | 'log'> & { brokers: Brokers }): Promise<BrokerDirectory> {
  let entries = new Map<string, Entry>();
  let byEntityId = new Map<string, Broker>();
  const refreshing = new Map<string, Promise<void>>();

  function entryOf(row: BrokerRow, definitions: Definition[]): Entry {
    const { kind, broker, version, trust, refreshedAt, alert } = recordOf(row, { config, brokerKinds: brokers.kinds });
    // Logged here, so that it reaches the servers' log also when a command's refresh raised it.
    if (alert && alert.message !== entries.get(row.id)?.alert) {
      const { trustedUntil } = broker;
      log.error({ brokerId: row.id, alert: alert.message, trustedUntil }, "alert: a broker's keys cannot be refreshed");
    }
    const definedAttributes = definitions.filter(({ name }) => broker.allowedAttributes.includes(name));
    return {
      kind,
      broker: definedAttributes.length > 0 ? { ...broker, definedAttributes } : broker,
      entityId: entityIdOf({ kind, trust }),
      version,
      isFetched: Boolean(refreshedAt),
      expiresAt: kind.trust.expiryOf(trust),
      alert: alert?.message,
    };
  }

  /** Reads only the brokers whose version is new. */
  async function reload(): Promise<void> {
    const listed = await db.query<{ id: string; version: string }>(sql`SELECT id, version FROM brokers ORDER BY id`);
    const stale = listed.filter(({ id, version }) => entries.get(id)?.version !== version).map(({ id }) => id);
    const rows = stale.length > 0 ? await db.query<BrokerRow>(sql`SELECT * FROM brokers WHERE id = ANY(${stale})`) : [];
    // To remove a definition gives its brokers a new version, so they need not follow the definitions.
    const definitions = rows.some(allowsDefined) ? await readDefinitions(db) : [];
    const fresh = new Map(rows.map((row) => [row.id, entryOf(row, definitions)]));
    const current = listed.flatMap(({ id }) => fresh.get(id) ?? entries.get(id) ?? []);
    entries = new Map(current.map((entry) => [entry.broker.id, entry]));
    byEntityId = new Map(current.flatMap(({ broker, entityId }) => (entityId === null ? [] : [[entityId, broker]])));
  }

  async function orCatchUp<Found>(look: () => Found | undefined): Promise<Found | undefined> {
    return look() ?? changes.catchUp().then(look);
  }

  function latest<B extends Broker>(known: B): B {
    const broker = entries.get(known.id)?.broker;
    return broker?.protocol === known.protocol ? (broker as B) : known;
  }

  async function refresh(brokerId: string): Promise<void> {
    await brokers
      .refreshOnDemand(brokerId)
      .catch((err: unknown) => log.warn({ err, brokerId }, "cannot refresh a broker's keys"));
    await changes.catchUp();
    refreshing.delete(brokerId);
  }

  async function refreshOnce(id: string): Promise<void> {
    if (!refreshing.has(id)) refreshing.set(id, refresh(id));
    await refreshing.get(id);
  }

  async function find(id: string): Promise<Broker | undefined> {
    const entry = await orCatchUp(() => entries.get(id));
    // Keys that live for seconds can expire before the job comes round. After a failure, its backoff decides.
    const end = entry?.isFetched && !entry.alert && entry.expiresAt;
    if (!end || end > clock()) return entry?.broker;
    await refreshOnce(id);
    return entries.get(id)?.broker;
  }

  await changes.follow('brokers', reload);
  return {
    find,
    findByEntityId: (entityId) => orCatchUp(() => byEntityId.get(entityId)),
    all: () => [...entries.values()].map(({ broker }) => broker),

    async refreshForUnknownKey(broker) {
      const { id } = broker;
      // Another instance or an operator may have stored the key a moment ago.
      await changes.catchUp();
      const entry = entries.get(id);
      const rules = entry?.isFetched && entry.broker.protocol === broker.protocol && entry.kind.trust.refresh;
      if (rules && isDeepStrictEqual(rules.keyIdsOf(entry.broker), rules.keyIdsOf(broker))) await refreshOnce(id);
      return latest(broker);
    },
  };
}
