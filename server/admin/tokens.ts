import type { Actor } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import { onlyIf, raw, sql, type Queryable } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import type { Platform } from '../platform/platform.js';
import { digest, randomToken } from '../platform/random.js';

/** Each may do all that those before it may. */
export const ROLES = ['viewer', 'helpdesk', 'provisioning'] as const;
export type Role = (typeof ROLES)[number];

/** A holder of a token for the admin API. */
export interface Admin {
  name: string;
  role: Role;
  createdAt: Date;
}

type Parts = Pick<Platform, 'db' | 'clock'> & { audit: Recorder };

/** Lets a scanner for leaked secrets know a token, and keeps one from beginning with a dash. */
const TOKEN_PREFIX = 'ftnadm_';
const NAME = /^[\p{L}\p{N}][\p{L}\p{N}._@-]{0,63}$/u;
const COLUMNS = raw('name, role, created_at AS "createdAt"');

export const rolesFrom = (least: Role): Role[] => ROLES.slice(ROLES.indexOf(least));

/** The token cannot be read again. */
export async function addAdmin(
  { db, clock, audit }: Parts,
  given: Pick<Admin, 'name' | 'role'>,
  actor: Actor,
): Promise<Pick<Admin, 'name' | 'role'> & { token: string }> {
  const [name, role] = [given.name.normalize(), given.role];
  if (!NAME.test(name)) {
    throw new OperatorError('The name must be 1 to 64 letters, digits and . _ @ -, with a letter or digit first.');
  }
  const token = TOKEN_PREFIX + randomToken();
  const added = await db.query(
    onlyIf(
      sql`INSERT INTO admin_tokens (name, role, token_digest, created_at)
        VALUES (${name}, ${role}, ${digest(token)}, ${clock()}) ON CONFLICT DO NOTHING RETURNING 1`,
      audit.record({ type: 'admin.added', actor, detail: { name, role } }),
    ),
  );
  if (added.length === 0) {
    throw new OperatorError(`A token named "${name}" exists already. Choose another name, or remove that one first.`);
  }
  return { name, role, token };
}

export function listAdmins(db: Queryable): Promise<Admin[]> {
  return db.query<Admin>(sql`SELECT ${COLUMNS} FROM admin_tokens ORDER BY name`);
}

export async function removeAdmin({ db, audit }: Parts, given: string, actor: Actor): Promise<Admin> {
  const name = given.normalize();
  const [removed] = await db.query<Admin>(
    onlyIf(
      sql`DELETE FROM admin_tokens WHERE name = ${name} RETURNING ${COLUMNS}`,
      audit.record({ type: 'admin.removed', actor, detail: { name } }),
    ),
  );
  if (!removed) throw new OperatorError(`There is no token named "${name}". See the names with: ftn-idp admins list`);
  return removed;
}

/** Never cached, so that a withdrawal holds at once on every instance. */
export async function findAdmin(db: Queryable, token: string): Promise<Admin | undefined> {
  const [admin] = await db.query<Admin>(sql`SELECT ${COLUMNS} FROM admin_tokens WHERE token_digest = ${digest(token)}`);
  return admin;
}
