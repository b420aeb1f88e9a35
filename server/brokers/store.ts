import { earliest, later, MINUTE, SECOND } from '../platform/clock.js';
import type { Config } from '../platform/config.js';
import { sql, type Queryable, type Sql } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import type { Broker, BrokerSettings } from './broker.js';
import type { BrokerKind, Trust } from './kind.js';
import type { BrokerOptions } from './options.js';
import { unknownKind } from './unknown-kind.js';

const MIN_REFRESH_WAIT_MS = 5 * SECOND;

/** All that is stored of a broker. */
export interface BrokerRecord {
  kind: BrokerKind;
  broker: Broker;
  options: BrokerOptions;
  trust: Trust;
  settings: BrokerSettings;
  /** New at each change that servers must see, and never used twice. */
  version: string;
  createdAt: Date;
  /** When the keys were last pinned, or fetched and verified. */
  keysStoredAt: Date;
  /** The last good fetch. Pinned keys have none. */
  refreshedAt?: Date;
  nextRefreshAt?: Date;
  /** Failed fetches since the last good one. */
  failures: number;
  /** Why the last fetch failed. */
  alert?: { message: string; since: Date };
}

export interface BrokerRow {
  id: string;
  version: string;
  options: BrokerOptions;
  trust: Trust & { storedAt?: string };
  settings: BrokerSettings;
  status: Broker['status'];
  active_since: Date;
  created_at: Date;
  keys_stored_at: Date;
  next_refresh_at: Date | null;
  failures: number;
  alert: string | null;
  alert_since: Date | null;
}

export interface StoreParts {
  config: Config;
  /** One for each door. */
  brokerKinds: readonly BrokerKind[];
}

/** A trust, with the kind that can read it. */
type Trusted = Pick<BrokerRecord, 'kind' | 'trust'>;

const isFetched = ({ kind, trust }: Trusted): boolean => kind.trust.refresh?.isFetched(trust) ?? false;
const isExactly = (registered: string, url: string): boolean => registered === url;
const trustJson = (trust: Trust, now: Date): string => JSON.stringify({ ...trust, storedAt: now });

/** Release 13f9e5e copies the old `storedAt`, which gives it away. */
function trustOf(kind: BrokerKind, { trust: { storedAt, ...trust }, keys_stored_at: keysStoredAt }: BrokerRow): Trust {
  const isCopied = storedAt !== keysStoredAt.toISOString();
  return isCopied ? (kind.trust.refresh?.mendCopied?.(trust) ?? trust) : trust;
}

export function recordOf(row: BrokerRow, { config, brokerKinds }: StoreParts): BrokerRecord {
  const { id, status, options, settings, version, failures } = row;
  const kind = brokerKinds.find(({ protocol }) => protocol === settings.protocol) ?? unknownKind(settings.protocol);
  const { matchesAddress = isExactly } = kind;
  const trust = trustOf(kind, row);
  const refreshedAt = isFetched({ kind, trust }) ? row.keys_stored_at : undefined;
  const graceEnd = refreshedAt && later(refreshedAt, config.brokerKeys.graceMs);
  const trustedUntil = earliest([kind.trust.expiryOf(trust), graceEnd]);
  return {
    kind,
    broker: { id, status, ...settings, activeSince: row.active_since, trustedUntil, matchesAddress },
    options,
    trust,
    settings,
    version,
    createdAt: row.created_at,
    keysStoredAt: row.keys_stored_at,
    refreshedAt,
    nextRefreshAt: row.next_refresh_at ?? undefined,
    failures,
    alert: row.alert && row.alert_since ? { message: row.alert, since: row.alert_since } : undefined,
  };
}

export function unknownBroker(id: string): OperatorError {
  return new OperatorError(`There is no broker with the ID ${id}. See them all with: ftn-idp brokers list`);
}

export async function findRecord(parts: StoreParts & { db: Queryable }, id: string): Promise<BrokerRecord | undefined> {
  const [row] = await parts.db.query<BrokerRow>(sql`SELECT * FROM brokers WHERE id = ${id}`);
  return row && recordOf(row, parts);
}

/** After `waitMs`, or halfway to the expiry of the broker's documents if that is sooner. */
export function refreshTime({ kind, trust }: Trusted, waitMs: number, now: Date): Date {
  const lifeMs = (kind.trust.expiryOf(trust)?.getTime() ?? Infinity) - now.getTime();
  return later(now, lifeMs > 0 ? Math.min(waitMs, Math.max(MIN_REFRESH_WAIT_MS, lifeMs / 2)) : waitMs);
}

function nextRefresh(trusted: Trusted, { brokerKeys }: Config, now: Date): Date | null {
  if (!isFetched(trusted)) return null;
  // A minute early leaves the job time to keep the interval within its limit.
  const maxAgeMs = trusted.kind.trust.refresh?.maxAgeOf?.(trusted.trust) ?? Infinity;
  const waitMs = Math.max(MINUTE / 2, Math.min(brokerKeys.refreshMs, maxAgeMs) - MINUTE);
  // The clock tolerance lets in a document that has only just expired.
  const end = trusted.kind.trust.expiryOf(trusted.trust);
  return refreshTime(trusted, end && end <= now ? MIN_REFRESH_WAIT_MS : waitMs, now);
}

/** The assignments that store what was just verified. */
export function verifiedTrust(trust: Trust, now: Date): Sql {
  return sql`trust = ${trustJson(trust, now)}, keys_stored_at = ${now}`;
}

/** The same, when all is well: they also end any alert. */
export function freshTrust({ kind, trust }: Trusted, config: Config, now: Date): Sql {
  return sql`${verifiedTrust(trust, now)}, failures = 0, alert = NULL, alert_since = NULL,
    next_refresh_at = ${nextRefresh({ kind, trust }, config, now)}`;
}

/** Returns the row, or nothing when the broker has changed since it was read. */
export function updateUnlessChanged({ broker, version }: BrokerRecord, assignments: Sql): Sql {
  return sql`UPDATE brokers SET version = DEFAULT, ${assignments}
    WHERE id = ${broker.id} AND version = ${version} RETURNING *`;
}

/** Any door may give one. Its column keeps the name that release 13f9e5e reads. */
export const entityIdOf = ({ kind, trust }: Trusted): string | null => kind.trust.entityIdOf?.(trust) ?? null;

/** The assignments that store an operator's options, and what follows from them and the trust. */
export function chosenSettings(record: Trusted & Pick<BrokerRecord, 'options' | 'settings'>): Sql {
  return sql`options = ${JSON.stringify(record.options)}, settings = ${JSON.stringify(record.settings)},
    saml_entity_id = ${entityIdOf(record)}`;
}

export async function refuseTakenEntityId(db: Queryable, id: string, trusted: Trusted): Promise<void> {
  const entityId = entityIdOf(trusted);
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

/** Returns the row, or nothing when the ID is taken. */
export function insertUnlessTaken(
  { id, kind, options, trust, settings }: Trusted & Pick<BrokerRow, 'id' | 'options' | 'settings'>,
  config: Config,
  now: Date,
): Sql {
  return sql`INSERT INTO brokers
      (id, saml_entity_id, options, trust, settings, active_since, created_at, keys_stored_at, next_refresh_at)
    VALUES (${id}, ${entityIdOf({ kind, trust })}, ${JSON.stringify(options)}, ${trustJson(trust, now)},
      ${JSON.stringify(settings)}, ${now}, ${now}, ${now}, ${nextRefresh({ kind, trust }, config, now)})
    ON CONFLICT DO NOTHING RETURNING *`;
}

const MAX_ATTEMPTS = 10;

/** No lock is held during a fetch, so a write may find that another came first. It then starts over. */
export async function untilStored<Result>(id: string, attempt: () => Promise<Result | undefined>): Promise<Result> {
  for (let count = 0; count < MAX_ATTEMPTS; count += 1) {
    const result = await attempt();
    if (result) return result;
  }
  throw new OperatorError(`The broker ${id} is being changed by others at the same time. Try again.`);
}
