import { setTimeout as sleep } from 'node:timers/promises';
import type { Actor } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import { later, MINUTE, SECOND } from '../platform/clock.js';
import { onlyIf, sql } from '../platform/database.js';
import { messageOf, OperatorError } from '../platform/errors.js';
import type { Platform } from '../platform/platform.js';
import { changesBetween } from './audit-detail.js';
import { FETCH_TIMEOUT_MS } from './fetch-document.js';
import { settingsOf } from './settings.js';
import {
  findRecord,
  freshTrust,
  recordOf,
  refreshTime,
  unknownBroker,
  untilStored,
  updateUnlessChanged,
  verifiedTrust,
  type BrokerRecord,
  type BrokerRow,
  type StoreParts,
} from './store.js';
import { unknownProtocol } from './unknown-kind.js';

export interface RefreshResult {
  /** After `failed`, the record's alert says why. */
  outcome: 'changed' | 'unchanged' | 'failed' | 'pinned';
  record: BrokerRecord;
  /** With `failed`: only another document could not be had, and the keys were fetched and verified. */
  hasFreshKeys?: boolean;
}

export interface Refresher {
  refresh(id: string, actor: Actor): Promise<RefreshResult>;
  /** Refreshes the brokers whose time has come, each on one instance. After `signal` it begins no more. */
  refreshDue(signal?: AbortSignal): Promise<{ refreshed: number; failed: number }>;
  /** Refreshes if the rate limit allows, or waits for the instance that is doing so. */
  refreshOnDemand(id: string): Promise<void>;
}

export type BrokerParts = Pick<Platform, 'db' | 'clock' | 'log' | 'sealer'> & StoreParts & { audit: Recorder };

const PARALLEL_REFRESHES = 8;
const MAX_BACKOFF_MS = 15 * MINUTE;
/** A broker claimed by an instance that then died is due again after this. */
const CLAIM_MS = 2 * MINUTE;
const ON_DEMAND_INTERVAL_MS = 10 * SECOND;
const ON_DEMAND_POLL_MS = 100;
/** Enough for two fetches. A federation's aggregate can take longer, and other instances then stop waiting. */
const ON_DEMAND_WAIT_MS = 2 * FETCH_TIMEOUT_MS + SECOND;

const keyIdsOf = ({ kind, settings }: BrokerRecord): string[] => kind.trust.refresh?.keyIdsOf(settings) ?? [];

/** Other changes do not count: a broker may list the same keys in another order at every fetch. */
function hasNewKey(before: BrokerRecord, after: BrokerRecord): boolean {
  const old = keyIdsOf(before);
  return keyIdsOf(after).some((key) => !old.includes(key));
}

export function createRefresher(parts: BrokerParts): Refresher {
  const { db, clock, config, log, audit, sealer, brokerKinds } = parts;
  const protocols = brokerKinds.map(({ protocol }) => protocol);

  async function storeFailure(record: BrokerRecord, error: unknown, actor: Actor): Promise<RefreshResult | undefined> {
    const brokerId = record.broker.id;
    const cause =
      error instanceof OperatorError ? error.message : `The broker's documents are unreadable: ${messageOf(error)}.`;
    const alert = cause.replace(/[\p{Cc}\p{Cs}]/gu, '\uFFFD').slice(0, 1000);
    const backoff = Math.min(MINUTE * 2 ** record.failures, MAX_BACKOFF_MS, config.brokerKeys.refreshMs);
    const change = updateUnlessChanged(
      record,
      sql`alert = ${alert}, alert_since = coalesce(alert_since, ${clock()}), failures = failures + 1,
        next_refresh_at = ${refreshTime(record, backoff, clock())}`,
    );
    const event = audit.record({ type: 'broker.alert', actor, brokerId, detail: { reason: alert } });
    const [row] = await db.query<BrokerRow>(alert === record.alert?.message ? change : onlyIf(change, event));
    if (row) log.warn({ brokerId, reason: alert, failures: row.failures }, "a refresh of a broker's keys failed");
    return row && { outcome: 'failed', record: recordOf(row, parts) };
  }

  async function attempt(id: string, actor: Actor): Promise<RefreshResult | undefined> {
    const record = await findRecord(parts, id);
    if (!record) throw unknownBroker(id);
    const { kind } = record;
    if (!brokerKinds.includes(kind)) throw new OperatorError(unknownProtocol(kind.protocol));
    if (!kind.trust.refresh?.isFetched(record.trust)) return { outcome: 'pinned', record };
    let renewed;
    try {
      const renewal = await kind.trust.refresh.renew(record.trust, { config, sealer, id, now: clock() });
      renewed = { ...renewal, settings: settingsOf(kind, record.options, renewal.trust, config) };
    } catch (error) {
      return storeFailure(record, error, actor);
    }

    const detail = changesBetween(kind, record, renewed);
    const changed = Object.keys(detail).length > 0;
    const { trust, settings, fault } = renewed;
    const stored = fault ? verifiedTrust(trust, clock()) : freshTrust({ kind, trust }, config, clock());
    const change = updateUnlessChanged(record, sql`settings = ${JSON.stringify(settings)}, ${stored}`);
    const event = audit.record({
      type: changed ? 'broker.refreshed' : 'broker.recovered',
      actor,
      brokerId: id,
      detail,
    });
    const hasRecovered = record.alert && !fault;
    const [row] = await db.query<BrokerRow>(changed || hasRecovered ? onlyIf(change, event) : change);
    if (!row) return undefined;
    if (changed) log.info({ brokerId: id, changed: Object.keys(detail) }, 'a broker changed its keys or metadata');
    if (!fault) return { outcome: changed ? 'changed' : 'unchanged', record: recordOf(row, parts) };
    const failure = await storeFailure(recordOf(row, parts), fault, actor);
    return failure && { ...failure, hasFreshKeys: true };
  }

  const refresh = (id: string, actor: Actor): Promise<RefreshResult> => untilStored(id, () => attempt(id, actor));

  async function claimDue(dueBy: Date): Promise<string | undefined> {
    // Only a wrong clock sets a time later than this.
    const latest = later(clock(), config.brokerKeys.refreshMs + CLAIM_MS);
    const [row] = await db.query<{ id: string }>(sql`
      UPDATE brokers SET next_refresh_at = ${later(clock(), CLAIM_MS)}
      WHERE id = (SELECT id FROM brokers WHERE (next_refresh_at <= ${dueBy} OR next_refresh_at > ${latest})
                    AND settings->>'protocol' = ANY(${protocols})
                  ORDER BY next_refresh_at LIMIT 1 FOR UPDATE SKIP LOCKED)
      RETURNING id`);
    return row?.id;
  }

  async function refreshDue(signal?: AbortSignal): ReturnType<Refresher['refreshDue']> {
    const dueBy = clock();
    const counts = { refreshed: 0, failed: 0 };
    const helpers: Promise<void>[] = [];
    async function work(): Promise<void> {
      for (let id; !signal?.aborted && (id = await claimDue(dueBy));) {
        // Workers start one by one, so a round with nothing due costs one query.
        if (helpers.length < PARALLEL_REFRESHES - 1) helpers.push(work().catch(report));
        const result = await refresh(id, 'system').catch(report);
        counts[result && result.outcome !== 'failed' ? 'refreshed' : 'failed'] += 1;
      }
    }
    const report = (err: unknown): undefined => void log.error({ err }, "cannot store a broker's refreshed keys");
    try {
      await work();
    } finally {
      for (const helper of helpers) await helper;
    }
    return counts;
  }

  async function waitForOtherInstance(id: string): Promise<void> {
    for (let waited = 0; waited < ON_DEMAND_WAIT_MS; waited += ON_DEMAND_POLL_MS) {
      const pending = await db.query(sql`SELECT 1 FROM brokers
        WHERE id = ${id} AND unknown_key_pending AND unknown_key_at > ${later(clock(), -ON_DEMAND_WAIT_MS)}`);
      if (pending.length === 0) return;
      await sleep(ON_DEMAND_POLL_MS);
    }
  }

  async function refreshOnDemand(id: string): Promise<void> {
    const now = clock();
    const [claimed] = await db.query<BrokerRow>(sql`
      UPDATE brokers SET unknown_key_at = ${now}, unknown_key_pending = true
      WHERE id = ${id} AND next_refresh_at IS NOT NULL
        AND (unknown_key_at IS NULL OR unknown_key_at <= ${later(now, -ON_DEMAND_INTERVAL_MS)})
      RETURNING *`);
    if (!claimed) return waitForOtherInstance(id);
    let result: RefreshResult | undefined;
    try {
      result = await refresh(id, 'system');
    } finally {
      // Anyone can name an unknown key, but only the broker can publish a new one, so that is not counted.
      const countedAt = result && hasNewKey(recordOf(claimed, parts), result.record) ? null : clock();
      await db.query(
        sql`UPDATE brokers SET unknown_key_at = ${countedAt}, unknown_key_pending = false WHERE id = ${id}`,
      );
    }
  }

  return { refresh, refreshDue, refreshOnDemand };
}
