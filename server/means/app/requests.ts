// The table of requests to the bank. Its conditional statements let one instance at a time speak for a request.
import { MAX_LIFETIME_MS } from '../../ftn/profile.js';
import { DAY, later, MINUTE, SECOND } from '../../platform/clock.js';
import { sql, type Queryable, type Sql } from '../../platform/database.js';
import { BANK_TIMEOUT_MS } from './bank-fetch.js';

export interface StoredRequest {
  startedAt: Date;
  sealedTicket: string | null;
  sealedAnswer: string | null;
  lifetimeMs: number;
  intervalMs: number;
  misses: number;
  isPollDue: boolean;
}

const USUAL_LIFETIME_MS = 2 * MINUTE;
const USUAL_INTERVAL_MS = 5 * SECOND;

/** Outlasts a poll's three calls: metadata, token and keys. Past it, the instance that polled is taken for dead. */
const POLL_LEASE_MS = 4 * BANK_TIMEOUT_MS;

const COLUMNS = sql`started_at AS "startedAt", sealed_ticket AS "sealedTicket", sealed_answer AS "sealedAnswer",
  lifetime_ms AS "lifetimeMs", interval_ms AS "intervalMs", misses,
  (next_poll_at <= clock_timestamp()) IS TRUE AS "isPollDue"`;

/** Polls are paced by the one clock that all instances share. */
const after = (ms: number | Sql): Sql => sql`clock_timestamp() + (${ms})::integer * interval '1 millisecond'`;

const withinLogin = (ms: number): number => Math.ceil(Math.min(ms, MAX_LIFETIME_MS));

export async function findRequest(db: Queryable, id: string): Promise<StoredRequest | undefined> {
  const [request] = await db.query<StoredRequest>(sql`SELECT ${COLUMNS} FROM app_requests WHERE id = ${id}`);
  return request;
}

/**
 * True for the one caller that is to send the request. Until the bank has taken it, it has the lifetime and interval of
 * the last that was taken, so that one for an unknown user ID goes like any other. Rows are kept a day for that.
 */
export async function claimSending(db: Queryable, id: string, now: Date): Promise<boolean> {
  const rows = await db.query(sql`
    WITH last AS (SELECT * FROM app_requests WHERE sealed_ticket IS NOT NULL ORDER BY expires_at DESC LIMIT 1)
    INSERT INTO app_requests (id, lifetime_ms, interval_ms, expires_at)
    VALUES (${id}, coalesce((SELECT lifetime_ms FROM last), ${USUAL_LIFETIME_MS}),
      coalesce((SELECT interval_ms FROM last), ${USUAL_INTERVAL_MS}), ${later(now, DAY)})
    ON CONFLICT DO NOTHING RETURNING 1`);
  return rows.length > 0;
}

/** A request for an unknown user ID gets its turns to poll too. */
export async function storeDecoy(db: Queryable, id: string): Promise<void> {
  await db.query(sql`UPDATE app_requests SET next_poll_at = ${after(sql`interval_ms`)} WHERE id = ${id}`);
}

export async function storeTicket(
  db: Queryable,
  id: string,
  ticket: { sealed: string; lifetimeMs: number; intervalMs: number },
): Promise<void> {
  const intervalMs = withinLogin(ticket.intervalMs);
  await db.query(sql`
    UPDATE app_requests SET sealed_ticket = ${ticket.sealed}, lifetime_ms = ${withinLogin(ticket.lifetimeMs)},
      interval_ms = ${intervalMs}, next_poll_at = ${after(intervalMs)}
    WHERE id = ${id}`);
}

/** Gives the request to the one caller that is to poll, once the interval has passed. */
export async function claimPoll(db: Queryable, id: string): Promise<StoredRequest | undefined> {
  const [request] = await db.query<StoredRequest>(sql`
    UPDATE app_requests SET next_poll_at = ${after(sql`interval_ms + ${POLL_LEASE_MS}`)}
    WHERE id = ${id} AND next_poll_at <= clock_timestamp() RETURNING ${COLUMNS}`);
  return request;
}

export async function schedulePoll(db: Queryable, id: string, intervalMs: number, misses: number): Promise<void> {
  await db.query(sql`
    UPDATE app_requests SET interval_ms = ${intervalMs}, misses = ${misses}, next_poll_at = ${after(intervalMs)}
    WHERE id = ${id} AND sealed_answer IS NULL`);
}

/** Ends the polling for good. */
export async function storeAnswer(db: Queryable, id: string, sealedAnswer: string): Promise<void> {
  await db.query(sql`
    UPDATE app_requests SET sealed_answer = ${sealedAnswer}, next_poll_at = 'infinity'
    WHERE id = ${id} AND sealed_answer IS NULL`);
}
