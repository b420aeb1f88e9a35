import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { decodeJwt, type JWK } from 'jose';
import { DAY, epochSeconds, later, SECOND } from '../platform/clock.js';
import { sql, type Queryable } from '../platform/database.js';
import type { KeyRecord } from './key.js';
import { inListOrder, isPublished } from './lifecycle.js';
import { signJwt } from './private-key.js';
import type { StoredKeys } from './store.js';

export const STATEMENT_TYPE = 'entity-statement+jwt';
export const FEDERATION_ALGORITHM = 'RS256';

const LIFETIME_MS = 730 * DAY;
const RENEW_BEFORE_MS = 30 * DAY;

/** What a statement says besides its keys and times. */
export interface StatementSubject {
  issuer: string;
  metadata: Record<string, unknown>;
}

export interface EntityStatement extends StatementSubject {
  jwt: string;
  /** The SHA-256 of the served bytes in lower-case hex, as `sha256sum` prints it. */
  fingerprint: string;
  /** The current key, then the next. */
  keys: JWK[];
  issuedAt: Date;
  expiresAt: Date;
  /** When it is reissued, if nothing changes before. */
  renewsAt: Date;
}

function parse(jwt: string): EntityStatement {
  const claims = decodeJwt<Pick<StatementSubject, 'metadata'> & { jwks: { keys: JWK[] } }>(jwt);
  const expiresAt = new Date(Number(claims.exp) * SECOND);
  return {
    issuer: String(claims.iss),
    metadata: claims.metadata,
    jwt,
    fingerprint: createHash('sha256').update(jwt).digest('hex'),
    keys: claims.jwks.keys,
    issuedAt: new Date(Number(claims.iat) * SECOND),
    expiresAt,
    renewsAt: later(expiresAt, -RENEW_BEFORE_MS),
  };
}

export async function loadStatements(db: Queryable): Promise<EntityStatement[]> {
  const rows = await db.query<{ jwt: string }>(sql`SELECT jwt FROM entity_statements`);
  return rows.map((row) => parse(row.jwt));
}

export function statementOf(
  statements: EntityStatement[],
  { issuer }: { issuer: string },
): EntityStatement | undefined {
  return statements.find((statement) => statement.issuer === issuer);
}

function listedKeys(keys: KeyRecord[]): JWK[] {
  const listed = keys.filter((key) => key.purpose === 'federation' && isPublished(key));
  return inListOrder(listed).map((key) => ({ ...key.publicJwk, alg: FEDERATION_ALGORITHM }));
}

export function isOutdated(statement: EntityStatement, keys: KeyRecord[], now: Date): boolean {
  return statement.renewsAt <= now || !isDeepStrictEqual(statement.keys, listedKeys(keys));
}

/** Signs with the active federation key, and stores the statement in place of the issuer's previous one. */
export async function issueStatement(
  tx: Queryable,
  { issuer, metadata }: StatementSubject,
  keys: StoredKeys,
  now: Date,
): Promise<EntityStatement> {
  const listed = listedKeys(keys.records);
  const kid = String(listed[0]?.kid);
  const times = { iat: epochSeconds(now), exp: epochSeconds(later(now, LIFETIME_MS)) };
  const jwt = await signJwt(
    { ...keys.privateKeyOf(kid), kid },
    { alg: FEDERATION_ALGORITHM, typ: STATEMENT_TYPE },
    { jwks: { keys: listed }, metadata, iss: issuer, sub: issuer, ...times },
  );
  await tx.query(
    sql`INSERT INTO entity_statements VALUES (${issuer}, ${jwt}) ON CONFLICT (issuer) DO UPDATE SET jwt = excluded.jwt`,
  );
  return parse(jwt);
}
