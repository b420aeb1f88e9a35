import type { Actor } from '../audit/event.js';
import { onlyIf, sql, type Sql } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import { changesBetween, vouchedFor } from './audit-detail.js';
import { checkKeys } from '../doors/oidc/broker/public-keys.js';
import { createRefresher, type BrokerParts, type Refresher } from './refresh.js';
import { ANCHOR_NAMES, parseRegistration, type BrokerOptions, type Registration } from './registration.js';
import { settingsOf } from './settings.js';
import {
  entityIdOf,
  findRecord,
  freshTrust,
  insertUnlessTaken,
  recordOf,
  unknownBroker,
  untilStored,
  updateUnlessChanged,
  type BrokerRecord,
  type BrokerRow,
} from './store.js';
import { digestOfSource, establishTrust, type Trust } from '../doors/oidc/broker/trust.js';

export type { BrokerRecord, Registration };

/** A member that is present but undefined unsets its option. A new source of keys replaces the old one. */
export type BrokerChanges = Partial<Omit<Registration, 'id'>>;

/** With the pinned keys of each use that `jwks` has no key for. */
async function withOtherUses(jwks: object, old: Trust): Promise<object> {
  if (old.mechanism !== 'pinned-keys') return jwks;
  const { keys } = await checkKeys(jwks, 'the key set');
  return { keys: [...keys, ...old.keys.filter(({ use }) => !keys.some((key) => key.use === use))] };
}

export interface Brokers extends Refresher {
  add(registration: Registration, actor: Actor): Promise<BrokerRecord>;
  /** Adds or replaces, and writes nothing when nothing differs. A suspension stays, as do keys rolled since. */
  declare(registration: Registration, actor: Actor): Promise<BrokerRecord>;
  /** With `keepOtherUses`, new signing keys leave the pinned encryption keys in place, and the other way round. */
  update(id: string, changes: BrokerChanges, actor: Actor, how?: { keepOtherUses: boolean }): Promise<BrokerRecord>;
  suspend(id: string, actor: Actor): Promise<BrokerRecord>;
  resume(id: string, actor: Actor): Promise<BrokerRecord>;
  remove(id: string, actor: Actor): Promise<BrokerRecord>;
  find(id: string): Promise<BrokerRecord | undefined>;
  /** Like `find`, but an unknown ID is an error. */
  get(id: string): Promise<BrokerRecord>;
  list(): Promise<BrokerRecord[]>;
}

export function createBrokers(parts: BrokerParts): Brokers {
  const { db, clock, config, audit } = parts;

  const find = (id: string): Promise<BrokerRecord | undefined> => findRecord(db, config, id);

  async function get(id: string): Promise<BrokerRecord> {
    const record = await find(id);
    if (!record) throw unknownBroker(id);
    return record;
  }

  async function write(change: Sql, event: Sql): Promise<BrokerRecord | undefined> {
    const [row] = await db.query<BrokerRow>(onlyIf(change, event));
    return row && recordOf(row, config);
  }

  async function refuseTakenEntityId(id: string, trust: Trust): Promise<void> {
    const entityId = entityIdOf(trust);
    if (entityId === null) return;
    const [owner] = await db.query<{ id: string }>(
      sql`SELECT id FROM brokers WHERE saml_entity_id = ${entityId} AND id <> ${id}`,
    );
    if (owner) {
      throw new OperatorError(
        `The entity ID ${entityId} belongs to the broker ${owner.id}. Update or remove that broker.`,
      );
    }
  }

  async function insert(
    id: string,
    options: BrokerOptions,
    trust: Trust,
    actor: Actor,
  ): Promise<BrokerRecord | undefined> {
    const settings = settingsOf(options, trust, config);
    await refuseTakenEntityId(id, trust);
    const detail = { ...changesBetween(undefined, { settings, trust }), ...vouchedFor(trust) };
    return write(
      insertUnlessTaken({ id, options, trust, settings }, config, clock()),
      audit.record({ type: 'broker.added', actor, brokerId: id, detail }),
    );
  }

  async function replace(
    old: BrokerRecord,
    options: BrokerOptions,
    newTrust: Trust | undefined,
    actor: Actor,
  ): Promise<BrokerRecord | undefined> {
    if (!newTrust && JSON.stringify(options) === JSON.stringify(old.options)) return old;
    const { id, protocol } = old.broker;
    const trust = newTrust ?? old.trust;
    if ((trust.mechanism === 'saml-metadata') !== (protocol === 'saml')) {
      throw new OperatorError(`The broker ${id} cannot change its protocol. Remove it first, or use another ID.`);
    }
    const settings = settingsOf(options, trust, config);
    await refuseTakenEntityId(id, trust);
    const detail = { ...changesBetween(old, { settings, trust }), ...vouchedFor(newTrust) };
    const assignments = sql`options = ${JSON.stringify(options)}, settings = ${JSON.stringify(settings)},
      saml_entity_id = ${entityIdOf(trust)}`;
    return write(
      updateUnlessChanged(old, newTrust ? sql`${assignments}, ${freshTrust(newTrust, config, clock())}` : assignments),
      audit.record({ type: 'broker.updated', actor, brokerId: id, detail }),
    );
  }

  return {
    ...createRefresher(parts),
    find,
    get,

    async list() {
      const rows = await db.query<BrokerRow>(sql`SELECT * FROM brokers ORDER BY id`);
      return rows.map((row) => recordOf(row, config));
    },

    async add(registration, actor) {
      const { id, options, source } = parseRegistration(registration);
      return untilStored(id, async () => {
        if (await find(id)) {
          throw new OperatorError(`The broker ${id} already exists. Change it with brokers update, or use another ID.`);
        }
        return insert(id, options, await establishTrust(source, config, clock()), actor);
      });
    },

    async declare(registration, actor) {
      const { id, options, source } = parseRegistration(registration);
      return untilStored(id, async () => {
        const old = await find(id);
        if (old?.trust.source === digestOfSource(source)) return replace(old, options, undefined, actor);
        const trust = await establishTrust(source, config, clock());
        return old ? replace(old, options, trust, actor) : insert(id, options, trust, actor);
      });
    },

    update: (id, changes, actor, how) =>
      untilStored(id, async () => {
        const old = await get(id);
        const { options, source } = parseRegistration({ ...old.options, ...changes, id });
        if (Object.keys(source).length === 0) return replace(old, options, undefined, actor);
        if (source.jwks && how?.keepOtherUses) source.jwks = await withOtherUses(source.jwks, old.trust);
        // An anchor alone vouches anew for what the known URL serves.
        const isAnchorAlone = Object.keys(source).every((name) => ANCHOR_NAMES.some((anchor) => anchor === name));
        if (isAnchorAlone && old.trust.mechanism === 'statement-url') source.entityStatement = old.trust.url;
        return replace(old, options, await establishTrust(source, config, clock()), actor);
      }),

    suspend: async (id, actor) =>
      (await write(
        sql`UPDATE brokers SET version = DEFAULT, status = 'suspended' WHERE id = ${id} AND status = 'active' RETURNING *`,
        audit.record({ type: 'broker.suspended', actor, brokerId: id }),
      )) ?? get(id),

    resume: async (id, actor) =>
      (await write(
        sql`UPDATE brokers SET version = DEFAULT, status = 'active', active_since = ${clock()}
          WHERE id = ${id} AND status = 'suspended' RETURNING *`,
        audit.record({ type: 'broker.resumed', actor, brokerId: id }),
      )) ?? get(id),

    async remove(id, actor) {
      const removed = await write(
        sql`DELETE FROM brokers WHERE id = ${id} RETURNING *`,
        audit.record({ type: 'broker.removed', actor, brokerId: id }),
      );
      if (!removed) throw unknownBroker(id);
      return removed;
    },
  };
}
