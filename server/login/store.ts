import { HOUR, later } from '../platform/clock.js';
import { onlyIf, sql, type Queryable, type Sql } from '../platform/database.js';
import type { Identification } from './identification.js';
import type { outcomeProblems } from './problems.js';
import type { Release } from './release.js';

export type Outcome = keyof typeof outcomeProblems;

/** Where a login stands. Times are ISO 8601. */
export type Progress =
  | { step: 'credentials'; /** Of the last failed attempt. */ sealedUsername?: string }
  | { step: 'code'; userId: string; failure?: 'wrong' | 'locked'; lockedUntil?: string }
  | { step: 'approval'; userId: string; subject: string; authenticatedAt: string; release: Release; needsChoice?: true }
  | { step: 'approved'; at: string; sealedAnswer: string }
  | { step: 'ended'; outcome: Outcome };

export interface StoredLogin<P extends Progress = Progress> extends Identification {
  id: string;
  /** Of the secret in the browser's cookie. */
  browserDigest: Buffer;
  progress: P;
}

export type LoginAt<Step extends Progress['step']> = StoredLogin<Extract<Progress, { step: Step }>>;

/** How long after its end a login can still offer the way back to the service. */
export const AFTERLIFE_MS = HOUR;

export const LOGIN_ID = /^[\w-]{22}$/;

/** An `onlyIf` follower. */
export function insertLogin({ id, traceId, browserDigest, request, reply, progress, endsAt }: StoredLogin): Sql {
  return sql`
    INSERT INTO logins (id, trace_id, browser_digest, request, reply, step, progress, ends_at, expires_at)
    SELECT ${id}, ${traceId}, ${browserDigest}, ${JSON.stringify(request)}, ${JSON.stringify(reply)},
      ${progress.step}, ${JSON.stringify(progress)}, ${endsAt}, ${later(endsAt, AFTERLIFE_MS)}`;
}

export async function findLogin(db: Queryable, id: string): Promise<StoredLogin | undefined> {
  if (!LOGIN_ID.test(id)) return undefined;
  const [login] = await db.query<StoredLogin>(sql`
    SELECT id, trace_id AS "traceId", browser_digest AS "browserDigest", request, reply, progress, ends_at AS "endsAt"
    FROM logins WHERE id = ${id}`);
  return login;
}

/** Moves the login on, with the writes, unless another request has already moved it from the step that was read. */
export async function advance(
  db: Queryable,
  login: StoredLogin,
  progress: Progress,
  { writes = [], condition = sql`true` }: { writes?: Sql[]; condition?: Sql } = {},
): Promise<boolean> {
  const change = sql`
    UPDATE logins SET step = ${progress.step}, progress = ${JSON.stringify(progress)}
    WHERE id = ${login.id} AND step = ${login.progress.step} AND ${condition} RETURNING 1`;
  return (await db.query(onlyIf(change, ...writes))).length > 0;
}

export function isAt<Step extends Progress['step']>(login: StoredLogin, step: Step): login is LoginAt<Step> {
  return login.progress.step === step;
}
