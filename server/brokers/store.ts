import { later, MINUTE, SECOND } from '../platform/clock.js';
import type { Config } from '../platform/config.js';
import { sql, type Queryable, type Sql } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import type { Broker } from './broker.js';
import type { BrokerOptions } from './registration.js';
import type { BrokerSettings } from './settings.js';
import { isFetched, type Trust } from '../doors/oidc/broker/trust.js';

const MIN_REFRESH_WAIT_MS = 5 * SECOND;

/** All that is stored of a broker. */
export interface BrokerRecord {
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

/** When the broker's own statement or metadata expires, or its last certificate for a use. */
export function expiryOf(trust: Trust): Date | undefined {
  if ('statement' in trust) return new Date(trust.statement.expiresAt * SECOND);
  return 'expiresAt' in trust ? new Date(trust.expiresAt) : undefined;
}

export function keysExpiryOf(trust: Trust): Date | undefined {
  return 'statement' in trust && trust.keysExpireAt !== undefined ? new Date(trust.keysExpireAt * SECOND) : undefined;
}

function earliest(times: (Date | undefined)[]): Date | undefined {
  return times.filter((time) => time instanceof Date).sort((a, b) => a.getTime() - b.getTime())[0];
}

/** The first expiry that the broker's own documents state. */
export const statedExpiryOf = (trust: Trust): Date | undefined => earliest([expiryOf(trust), keysExpiryOf(trust)]);

const trustJson = (trust: Trust, now: Date): string => JSON.stringify({ ...trust, storedAt: now });

/** An instance of schema 007 stores new keys but copies the old `keysExpireAt`. The old `storedAt` gives that away. */
function trustOf({ trust: { storedAt, ...trust }, keys_stored_at: keysStoredAt }: BrokerRow): Trust {
  const isCopied = 'statement' in trust && storedAt !== keysStoredAt.toISOString();
  return isCopied ? { ...trust, keysExpireAt: undefined } : trust;
}

export function recordOf(row: BrokerRow, { brokerKeys }: Config): BrokerRecord {
  const { id, status, options, settings, version, failures } = row;
  const trust = trustOf(row);
  const refreshedAt = isFetched(trust) ? row.keys_stored_at : undefined;
  const graceEnd = refreshedAt && later(refreshedAt, brokerKeys.graceMs);
  const trustedUntil = earliest([statedExpiryOf(trust), graceEnd]);
  return {
    broker: { id, status, ...settings, activeSince: row.active_since, trustedUntil },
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

export async function findRecord(db: Queryable, config: Config, id: string): Promise<BrokerRecord | undefined> {
  const [row] = await db.query<BrokerRow>(sql`SELECT * FROM brokers WHERE id = ${id}`);
  return row && recordOf(row, config);
}

/** After `waitMs`, or halfway to the expiry of the statement or the signed JWKS if that is sooner. */
export function refreshTime(trust: Trust, waitMs: number, now: Date): Date {
  const lifeMs = (statedExpiryOf(trust)?.getTime() ?? Infinity) - now.getTime();
  return later(now, lifeMs > 0 ? Math.min(waitMs, Math.max(MIN_REFRESH_WAIT_MS, lifeMs / 2)) : waitMs);
}

function nextRefresh(trust: Trust, { brokerKeys }: Config, now: Date): Date | null {
  if (!isFetched(trust)) return null;
  // A minute early leaves the job time to keep the interval within its limit.
  const waitMs = Math.max(MINUTE / 2, brokerKeys.refreshMs - MINUTE);
  // The clock tolerance lets in a document that has only just expired.
  const end = statedExpiryOf(trust);
  return refreshTime(trust, end && end <= now ? MIN_REFRESH_WAIT_MS : waitMs, now);
}

/** The assignments that store what was just verified. */
export function verifiedTrust(trust: Trust, now: Date): Sql {
  return sql`trust = ${trustJson(trust, now)}, keys_stored_at = ${now}`;
}

/** The same, when all is well: they also end any alert. */
export function freshTrust(trust: Trust, config: Config, now: Date): Sql {
  return sql`${verifiedTrust(trust, now)}, failures = 0, alert = NULL, alert_since = NULL,
    next_refresh_at = ${nextRefresh(trust, config, now)}`;
}

/** Returns the row, or nothing when the broker has changed since it was read. */
export function updateUnlessChanged({ broker, version }: BrokerRecord, assignments: Sql): Sql {
  return sql`UPDATE brokers SET version = DEFAULT, ${assignments}
    WHERE id = ${broker.id} AND version = ${version} RETURNING *`;
}

export const entityIdOf = (trust: Trust): string | null => ('metadata' in trust ? trust.metadata.entityId : null);

/** Returns the row, or nothing when the ID is taken. */
export function insertUnlessTaken(
  { id, options, trust, settings }: Pick<BrokerRow, 'id' | 'options' | 'trust' | 'settings'>,
  config: Config,
  now: Date,
): Sql {
  return sql`INSERT INTO brokers
      (id, saml_entity_id, options, trust, settings, active_since, created_at, keys_stored_at, next_refresh_at)
    VALUES (${id}, ${entityIdOf(trust)}, ${JSON.stringify(options)}, ${trustJson(trust, now)}, ${JSON.stringify(settings)},
      ${now}, ${now}, ${now}, ${nextRefresh(trust, config, now)})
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
