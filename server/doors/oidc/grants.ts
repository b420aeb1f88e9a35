import type { AuditEvent } from '../../audit/event.js';
import { later, MINUTE } from '../../platform/clock.js';
import { onlyIf, sql, type Queryable, type Sql } from '../../platform/database.js';
import { digest } from '../../platform/random.js';
import { isEpochCurrent } from '../../users/login-epoch.js';

/** One approved identification: what its code, and then its access token, stand for. Times are epoch milliseconds. */
export interface Grant {
  brokerId: string;
  brokerActiveSince: number;
  redirectUri: string;
  scope: string;
  nonce?: string;
  codeChallenge?: string;
  sub: string;
  acr: string;
  amr: string[];
  authenticatedAt: number;
  /** Absent from a grant that release 13f9e5e wrote. */
  loginEpoch?: string;
  issuedAt: number;
  /** The end of the whole exchange. */
  endsAt: number;
  claims: Record<string, unknown>;
  deliveredEvent: AuditEvent;
  /** From the redemption, unless release 13f9e5e made it. `thumbprint` is of the certificate that it is bound to. */
  accessToken?: { issuedAt: number; thumbprint?: string };
}

export interface StoredGrant {
  content: Grant;
  redeemed: boolean;
  /** The user has been locked, removed or given another factor since the login. */
  userChanged: boolean;
  /** Of the code or the access token, whichever was looked up. */
  expiresAt: Date;
}

const CODE_LIFETIME_MS = MINUTE;

const USER_STANDS = isEpochCurrent(
  sql`content->'deliveredEvent'->>'userId'`,
  sql`coalesce((content->>'loginEpoch')::timestamptz, to_timestamp((content->>'authenticatedAt')::float8 / 1000))`,
);

/** An `onlyIf` follower. Only digests of the code and the access token are ever stored. */
export function insertGrant(code: string, grant: Grant): Sql {
  const codeExpiresAt = new Date(Math.min(grant.issuedAt + CODE_LIFETIME_MS, grant.endsAt));
  // Kept past the end, so that a late broker is told "expired" and not "unknown".
  return sql`
    INSERT INTO oidc_grants (code_digest, content, code_expires_at, expires_at)
    SELECT ${digest(code)}, ${JSON.stringify(grant)}, ${codeExpiresAt}, ${later(new Date(grant.endsAt), MINUTE)}`;
}

function selectByCode(code: string): Sql {
  return sql`
    SELECT content, redeemed, NOT ${USER_STANDS} AS "userChanged", code_expires_at AS "expiresAt"
    FROM oidc_grants WHERE code_digest = ${digest(code)}`;
}

export async function findByCode(db: Queryable, code: string): Promise<StoredGrant | undefined> {
  return (await db.query<StoredGrant>(selectByCode(code)))[0];
}

/** Claims an assertion's ID and looks the code up, in one round trip. */
export async function claimAndFindByCode(
  db: Queryable,
  claim: Sql,
  code: string,
): Promise<{ isFirstUse: boolean; found?: StoredGrant }> {
  const [row] = await db.query<StoredGrant | { content: null }>(sql`
    WITH claim AS (${claim}) SELECT found.* FROM claim LEFT JOIN (${selectByCode(code)}) found ON true`);
  return { isFirstUse: row !== undefined, found: row?.content ? row : undefined };
}

export async function findByAccessToken(db: Queryable, token: string): Promise<StoredGrant | undefined> {
  const [row] = await db.query<StoredGrant>(sql`
    SELECT content, redeemed, false AS "userChanged", access_token_expires_at AS "expiresAt" FROM oidc_grants
    WHERE access_token_digest = ${digest(token)} AND ${USER_STANDS}`);
  return row;
}

/** Spends the code, stores the access token and records the delivery, all or nothing. False for a spent or revoked code. */
export async function redeem(
  db: Queryable,
  code: string,
  accessToken: { value: string; expiresAt: Date; grant: Grant },
  record: Sql,
): Promise<boolean> {
  const change = sql`
    UPDATE oidc_grants
    SET redeemed = true, content = ${JSON.stringify(accessToken.grant)},
      access_token_digest = ${digest(accessToken.value)}, access_token_expires_at = ${accessToken.expiresAt}
    WHERE code_digest = ${digest(code)} AND NOT redeemed AND ${USER_STANDS} RETURNING 1`;
  return (await db.query(onlyIf(change, record))).length > 0;
}

export async function revokeAccessToken(db: Queryable, code: string): Promise<void> {
  await db.query(sql`UPDATE oidc_grants SET access_token_digest = NULL WHERE code_digest = ${digest(code)}`);
}

/** An ID token's `at_hash` is the first half of its access token's digest, so the index of digests finds the row. */
export async function revokeByIdToken(db: Queryable, idToken: { sub: string; accessTokenHash: string }): Promise<void> {
  const first = Buffer.from(idToken.accessTokenHash, 'base64url');
  const last = Buffer.concat([first, Buffer.alloc(first.length, 0xff)]);
  await db.query(sql`
    UPDATE oidc_grants SET access_token_digest = NULL
    WHERE access_token_digest BETWEEN ${first} AND ${last} AND content->>'sub' = ${idToken.sub}`);
}
