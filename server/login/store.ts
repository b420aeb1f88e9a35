import { MAX_LIFETIME_MS } from '../ftn/profile.js';
import { HOUR, later } from '../platform/clock.js';
import { onlyIf, sql, type Queryable, type Sql } from '../platform/database.js';
import { isEpochCurrent } from '../users/login-epoch.js';
import type { Identification } from './identification.js';
import type { outcomeProblems } from './problems.js';
import type { Release } from './release.js';

export type Outcome = keyof typeof outcomeProblems;

/** The user whom the login is about. Release 13f9e5e writes no epoch, and no user once the login is approved. */
export interface Claimant {
  userId: string;
  loginEpoch?: string;
}

export const FIRST_STEP = 'credentials';

/** The two members tell of the last failed attempt. */
export type FirstProgress = { step: typeof FIRST_STEP; failure?: string; sealedUsername?: string };

/** At a step of a means, which adds its own members. */
export type MeansProgress = Partial<Claimant> & { step: string };

/** What a proof leaves. Times are ISO 8601. */
interface Proved extends Partial<Claimant> {
  subject: string;
  means?: string;
  methods?: string[];
  authenticatedAt: string;
  release: Release;
}

type CommonProgress =
  | FirstProgress
  | (Proved & { step: 'approval'; needsChoice?: true })
  | (Partial<Claimant> & { step: 'approved'; at: string; sealedAnswer: string; clickedAgain?: true })
  | { step: 'ended'; outcome: Outcome; failure?: string };

/** Where a login stands. */
export type Progress = CommonProgress | MeansProgress;

export type ProgressAt<Step extends CommonProgress['step']> = Extract<CommonProgress, { step: Step }>;

export interface StoredLogin<P extends Progress = Progress> extends Identification {
  id: string;
  /** Of the secret in the browser's cookie. */
  browserDigest: Buffer;
  progress: P;
  /** The user has been locked, removed or given another factor since the login named them. */
  userChanged: boolean;
  /** Of the request at hand, for its audit records. Not stored. */
  address?: string;
  /** The value of a step's `reads`, when it was read with the login. */
  read?: unknown;
}

export type LoginAt<Step extends CommonProgress['step']> = StoredLogin<ProgressAt<Step>>;

/** How long after its end a login can still offer the way back to the service. */
export const AFTERLIFE_MS = HOUR;

export const LOGIN_ID = /^[\w-]{22}$/;

type NewLogin = Omit<StoredLogin, 'progress' | 'userChanged'> & { messageDigest?: Buffer };

/** In a statement on `logins`. */
export const CLAIMANT_ID = sql`(progress->>'userId')::uuid`;

const USER_STANDS = isEpochCurrent(
  CLAIMANT_ID,
  sql`coalesce((progress->>'loginEpoch')::timestamptz, ends_at - ${MAX_LIFETIME_MS} * interval '1 millisecond')`,
);

/** What `USER_STANDS` takes for the login's epoch. */
export function epochOf({ progress, endsAt }: StoredLogin<MeansProgress>): string {
  return progress.loginEpoch ?? later(endsAt, -MAX_LIFETIME_MS).toISOString();
}

/** Release 13f9e5e writes neither, because it always has these. */
export function meansOf({ progress }: LoginAt<'approval'>): { means: string; methods: string[] } {
  return { means: progress.means ?? 'password', methods: progress.methods ?? ['pwd', 'otp', 'mfa'] };
}

/** An `onlyIf` follower. */
export function insertLogin({ id, traceId, browserDigest, messageDigest, request, reply, endsAt }: NewLogin): Sql {
  const progress: Progress = { step: FIRST_STEP };
  return sql`
    INSERT INTO logins (id, trace_id, browser_digest, message_digest, request, reply, step, progress, ends_at, expires_at)
    SELECT ${id}, ${traceId}, ${browserDigest}, ${messageDigest}, ${JSON.stringify(request)}, ${JSON.stringify(reply)},
      ${progress.step}, ${JSON.stringify(progress)}, ${endsAt}, ${later(endsAt, AFTERLIFE_MS)}`;
}

export async function findLogin(db: Queryable, id: string, reads = sql`NULL`): Promise<StoredLogin | undefined> {
  if (!LOGIN_ID.test(id)) return undefined;
  const [login] = await db.query<StoredLogin>(sql`
    SELECT id, trace_id AS "traceId", browser_digest AS "browserDigest", request, reply, progress, ends_at AS "endsAt",
      NOT ${USER_STANDS} AS "userChanged", ${reads} AS read
    FROM logins WHERE id = ${id}`);
  return login;
}

/** The ID of the login that a single-use request began. */
export async function findLoginOfMessage(db: Queryable, messageDigest: Buffer): Promise<string | undefined> {
  const [login] = await db.query<{ id: string }>(
    sql`SELECT id FROM logins WHERE message_digest = ${messageDigest} ORDER BY ends_at DESC LIMIT 1`,
  );
  return login?.id;
}

/** Returns no row if another request has already moved the login from the step that was read. */
export function moveLogin(login: StoredLogin, progress: Progress, condition: Sql): Sql {
  return sql`
    UPDATE logins SET step = ${progress.step}, progress = ${JSON.stringify(progress)}
    WHERE id = ${login.id} AND step = ${login.progress.step} AND ${condition} RETURNING 1`;
}

/** Moves the login on with the writes, or does neither. */
export async function advance(
  db: Queryable,
  login: StoredLogin,
  progress: Progress,
  { writes = [], condition = sql`true` }: { writes?: Sql[]; condition?: Sql } = {},
): Promise<boolean> {
  return (await db.query(onlyIf(moveLogin(login, progress, condition), ...writes))).length > 0;
}

/** Why the latest attempt at a step failed, unless the person has got further since. */
export function failureOf({ progress }: StoredLogin): string | undefined {
  return (progress as { failure?: string }).failure;
}

export function isAt<Step extends CommonProgress['step']>(login: StoredLogin, step: Step): login is LoginAt<Step> {
  return login.progress.step === step;
}
