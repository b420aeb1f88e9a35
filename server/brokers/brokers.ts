import { isDeepStrictEqual } from 'node:util';
import { readDefinitions } from '../attributes/store.js';
import type { Actor } from '../audit/event.js';
import { onlyIf, sql, type Sql } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import { changesBetween } from './audit-detail.js';
import { refuseForeignFlags } from './choose-kind.js';
import { givenFlags } from './flag-names.js';
import type { BrokerKind, Trust } from './kind.js';
import { createRefresher, type BrokerParts, type Refresher } from './refresh.js';
import { parseRegistration, withImpliedAllowance, type ParsedRegistration, type Registration } from './registration.js';
import { settingsOf } from './settings.js';
import { digestOfSource } from './sources.js';
import {
  chosenSettings,
  findRecord,
  freshTrust,
  insertUnlessTaken,
  recordOf,
  refuseTakenEntityId,
  unknownBroker,
  untilStored,
  updateUnlessChanged,
  type BrokerRecord,
  type BrokerRow,
} from './store.js';
import { unknownProtocol } from './unknown-kind.js';

export type { BrokerRecord, Registration };

/** A member that is present but undefined unsets its option. A new source of keys replaces the old one. */
export type BrokerChanges = Partial<Registration>;

export interface Brokers extends Refresher {
  kinds: readonly BrokerKind[];
  add(registration: Registration, actor: Actor): Promise<BrokerRecord>;
  /** Adds or replaces, and writes nothing when nothing differs. A suspension stays, as do keys rolled since. */
  declare(registration: Registration, actor: Actor): Promise<BrokerRecord>;
  /** With `isPartial`, a source replaces only its own part of the stored one, such as the keys of one use. */
  update(id: string, changes: BrokerChanges, actor: Actor, how?: { isPartial: boolean }): Promise<BrokerRecord>;
  suspend(id: string, actor: Actor): Promise<BrokerRecord>;
  resume(id: string, actor: Actor): Promise<BrokerRecord>;
  remove(id: string, actor: Actor): Promise<BrokerRecord>;
  find(id: string): Promise<BrokerRecord | undefined>;
  /** Like `find`, but an unknown ID is an error. */
  get(id: string): Promise<BrokerRecord>;
  list(): Promise<BrokerRecord[]>;
}

export function createBrokers(parts: BrokerParts): Brokers {
  const { db, clock, config, audit, sealer, brokerKinds: kinds } = parts;

  const find = (id: string): Promise<BrokerRecord | undefined> => findRecord(parts, id);

  async function get(id: string): Promise<BrokerRecord> {
    const record = await find(id);
    if (!record) throw unknownBroker(id);
    return record;
  }

  async function write(change: Sql, event: Sql): Promise<BrokerRecord | undefined> {
    const [row] = await db.query<BrokerRow>(onlyIf(change, event));
    return row && recordOf(row, parts);
  }

  /** With `keepsAllowance`, a broker that has the default attributes gains none that were defined after it. */
  async function parse(given: Registration, old?: BrokerRecord, keepsAllowance = false): Promise<ParsedRegistration> {
    if (old && !kinds.includes(old.kind)) throw new OperatorError(unknownProtocol(old.kind.protocol));
    const definitions = await readDefinitions(db);
    const getsDefault = !given.allowedAttributes && !keepsAllowance;
    const getsAll = getsDefault && config.mode === 'test' && definitions.length > 0;
    const registration = getsAll ? { ...given, allowedAttributes: ['all'] } : given;
    const parsed = parseRegistration(kinds, registration, old?.kind, definitions);
    if (old && parsed.kind !== old.kind) {
      throw new OperatorError(
        `The broker ${parsed.id} cannot change its protocol. Remove it first, or use another ID.`,
      );
    }
    refuseForeignFlags(parsed.kind, givenFlags(parsed.options, kinds), kinds);
    return getsDefault && config.mode === 'production' ? withImpliedAllowance(parsed, definitions) : parsed;
  }

  async function establish({ id, kind, source }: ParsedRegistration, old?: BrokerRecord): Promise<Trust> {
    return kind.trust.establish(source, { config, sealer, id, now: clock() }, old?.trust);
  }

  /** Adds the broker, or replaces `old`. Returns nothing when another change came first. */
  async function save(
    { id, kind, options }: ParsedRegistration,
    trust: Trust,
    actor: Actor,
    old?: BrokerRecord,
  ): Promise<BrokerRecord | undefined> {
    const isNewTrust = trust !== old?.trust;
    if (!isNewTrust && isDeepStrictEqual(options, old?.options)) return old;
    const settings = settingsOf(kind, options, trust, config);
    await refuseTakenEntityId(db, id, { kind, trust });
    const detail = {
      ...changesBetween(kind, old, { settings, trust }),
      ...(isNewTrust && kind.trust.vouchedFor?.(trust)),
    };
    const event = audit.record({ type: old ? 'broker.updated' : 'broker.added', actor, brokerId: id, detail });
    if (!old) return write(insertUnlessTaken({ id, kind, options, trust, settings }, config, clock()), event);
    const chosen = chosenSettings({ kind, options, trust, settings });
    const assignments = isNewTrust ? sql`${chosen}, ${freshTrust({ kind, trust }, config, clock())}` : chosen;
    return write(updateUnlessChanged(old, assignments), event);
  }

  return {
    ...createRefresher(parts),
    kinds,
    find,
    get,

    async list() {
      const rows = await db.query<BrokerRow>(sql`SELECT * FROM brokers ORDER BY id`);
      return rows.map((row) => recordOf(row, parts));
    },

    async add(registration, actor) {
      const parsed = await parse(registration);
      const { id } = parsed;
      return untilStored(id, async () => {
        if (await find(id)) {
          throw new OperatorError(`The broker ${id} already exists. Change it with brokers update, or use another ID.`);
        }
        return save(parsed, await establish(parsed), actor);
      });
    },

    async declare(registration, actor) {
      const { id } = await parse(registration);
      return untilStored(id, async () => {
        const old = await find(id);
        const parsed = await parse(registration, old);
        const isSameSource = old?.trust.source === digestOfSource(parsed.source);
        return save(parsed, isSameSource ? old.trust : await establish(parsed, old), actor, old);
      });
    },

    update: (id, changes, actor, how) =>
      untilStored(id, async () => {
        const old = await get(id);
        const parsed = await parse({ ...old.options, ...changes, id }, old, !('allowedAttributes' in changes));
        if (Object.keys(parsed.source).length === 0) return save(parsed, old.trust, actor, old);
        const amended = await old.kind.trust.amend?.(parsed.source, old.trust, how?.isPartial ?? false);
        return save(parsed, await establish({ ...parsed, source: amended ?? parsed.source }, old), actor, old);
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
