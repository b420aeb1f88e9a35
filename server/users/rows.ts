import type { Actor, AuditEvent } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import { lockFor, raw, sql, type Database, type Queryable, type Sql } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import { admitValues } from './defined-values.js';
import { SEALED_TOTP_SECRETS, type SecondFactor } from './second-factor.js';
import type { PasskeySummary, User } from './user.js';
import { apostropheVariants, usernameKey } from './username.js';

export type UserParts = Pick<Platform, 'db' | 'clock' | 'config' | 'sealer'> & { audit: Recorder };

/** A user as it is written. Without a second factor the user cannot log in. */
export interface NewRow extends User {
  passwordHash: string;
  secondFactor?: SecondFactor;
  lockedByOperator: boolean;
}

export interface Row extends User {
  key: string;
  passwordHash: string;
  upgradedFrom: Buffer | null;
  fixedCode: string | null;
  /** Sealed. */
  totpSecret: string | null;
  lockedByOperator: boolean;
  choseFactors: boolean;
  lockedUntil: Date | null;
  failures: number;
  passkeys: PasskeySummary[] | null;
  createdAt: Date;
}

export const ROW_COLUMNS = raw(`
  id, username, username_key AS key, assurance, person, companies, password_hash AS "passwordHash",
  fixed_code AS "fixedCode", totp_secret AS "totpSecret", locked_by_operator AS "lockedByOperator",
  upgraded_from AS "upgradedFrom", locked_until AS "lockedUntil", failures, created_at AS "createdAt",
  chose_factors AS "choseFactors",
  (SELECT json_agg(json_build_object('id', passkeys.id, 'deviceBound', NOT syncable, 'createdAt', passkeys.created_at,
    'lastUsedAt', last_used_at) ORDER BY passkeys.created_at) FROM passkeys WHERE user_id = users.id) AS passkeys`);

const WRITTEN_COLUMNS = raw(`
  id uuid, username text, key text, assurance text, person jsonb, companies jsonb, "passwordHash" text,
  "fixedCode" text, "totpSecret" text, "lockedByOperator" boolean, "newPassword" boolean, "newCode" boolean`);

const BATCH_SIZE = 500;

export async function* inBatches<Item>(items: AsyncIterable<Item> | Iterable<Item>): AsyncGenerator<Item[]> {
  let batch: Item[] = [];
  for await (const item of items) {
    if (batch.push(item) < BATCH_SIZE) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** One transaction at a time for about `count` users, after which no plan made for a small table stays in use. */
export function writeInBulk<T>(db: Database, count: number, work: (tx: Queryable) => Promise<T>): Promise<T> {
  return db.transaction(async (tx) => {
    await lockFor(tx, 'users in bulk');
    await tx.query(sql`SET LOCAL plan_cache_mode = force_custom_plan`);
    const result = await work(tx);
    if (count > BATCH_SIZE) await tx.query(sql`ANALYZE users`);
    return result;
  });
}

export function userEvent(
  audit: Recorder,
  type: `user.${string}`,
  actor: Actor,
  { id, person }: Pick<User, 'id' | 'person'>,
  detail?: AuditEvent['detail'],
): AuditEvent {
  return { type, actor, userId: id, subject: audit.subjectOf(person), detail };
}

/** Ends a SELECT on `users`, and finds the one user whom a typed username's key means. */
export function bestMatchOf(key: string): Sql {
  const keys = apostropheVariants(key);
  if (keys.length === 1) return sql`WHERE username_key = ${key}`;
  return sql`WHERE username_key = ANY(${keys}) ORDER BY array_position(${keys}::text[], username_key) LIMIT 1`;
}

export async function findRows(db: Queryable, usernames: string[]): Promise<Map<string, Row>> {
  const rows = await db.query<Row>(
    sql`SELECT ${ROW_COLUMNS} FROM users WHERE username_key = ANY(${usernames.map(usernameKey)})`,
  );
  return new Map(rows.map((row) => [row.key, row]));
}

function written({ sealer }: UserParts, { secondFactor, ...row }: NewRow): object {
  const totpSecret = secondFactor?.totpSecret && sealer.seal(SEALED_TOTP_SECRETS, row.id, secondFactor.totpSecret);
  return { ...row, key: usernameKey(row.username), fixedCode: secondFactor?.fixedCode, totpSecret };
}

/** Leaves out any row whose username is taken, and returns how many it inserted. */
export async function insertRows(parts: UserParts, tx: Queryable, rows: NewRow[], actor: Actor): Promise<number> {
  if (rows.length === 0) return 0;
  await admitValues(
    tx,
    rows.map(({ person }) => person),
  );
  const inserted = await tx.query<{ id: string }>(sql`
    INSERT INTO users (id, username, username_key, assurance, person, companies, password_hash, fixed_code,
      totp_secret, locked_by_operator, created_at)
    SELECT id, username, key, assurance, person, companies, "passwordHash", "fixedCode",
      "totpSecret", "lockedByOperator", ${parts.clock()}
    FROM json_to_recordset(${JSON.stringify(rows.map((row) => written(parts, row)))}) AS given (${WRITTEN_COLUMNS})
    ON CONFLICT (username_key) DO NOTHING RETURNING id`);
  const ids = new Set(inserted.map((row) => row.id));
  const events = rows.filter((row) => ids.has(row.id)).map((row) => userEvent(parts.audit, 'user.added', actor, row));
  await tx.query(parts.audit.recordAll(events));
  return ids.size;
}

export type ChangedPart = 'password' | 'code' | 'attributes' | 'level' | 'lock';

export interface RowUpdate {
  row: NewRow;
  changed: ChangedPart[];
}

/**
 * Writes a factor only when it is named as changed, and never unlocks. Leaves out a user who is gone, or whose own
 * factors it would replace, and returns how many it updated.
 */
export async function updateRows(parts: UserParts, tx: Queryable, updates: RowUpdate[], actor: Actor): Promise<number> {
  if (updates.length === 0) return 0;
  await admitValues(
    tx,
    updates.map(({ row }) => row.person),
  );
  const given = updates.map(({ row, changed }) => ({
    ...written(parts, row),
    newPassword: changed.includes('password'),
    newCode: changed.includes('code'),
  }));
  const updated = await tx.query(sql`
    UPDATE users SET assurance = given.assurance, person = given.person, companies = given.companies,
      password_hash = CASE WHEN "newPassword" THEN "passwordHash" ELSE password_hash END,
      upgraded_from = CASE WHEN NOT "newPassword" THEN upgraded_from END,
      fixed_code = CASE WHEN "newCode" THEN "fixedCode" ELSE fixed_code END,
      totp_secret = CASE WHEN "newCode" THEN "totpSecret" ELSE totp_secret END,
      totp_step = CASE WHEN "newCode" THEN 0 ELSE totp_step END,
      factors_version = factors_version + ("newPassword" OR "newCode")::integer,
      locked_by_operator = locked_by_operator OR "lockedByOperator"
    FROM json_to_recordset(${JSON.stringify(given)}) AS given (${WRITTEN_COLUMNS})
    WHERE users.id = given.id AND NOT (chose_factors AND ("newPassword" OR "newCode")) RETURNING 1`);
  const events = updates.map(({ row, changed }) => userEvent(parts.audit, 'user.updated', actor, row, { changed }));
  await tx.query(parts.audit.recordAll(events));
  return updated.length;
}
