import type { Actor } from '../audit/event.js';
import type { Queryable } from '../platform/database.js';
import { Refusal } from '../platform/errors.js';
import type { Context, Router } from '../platform/http/context.js';
import { tidyText } from '../users/import/values.js';
import { NoSuchUser } from '../users/users.js';
import { checked, readJson } from './input.js';
import { OPENAPI_PATH, openApiDocument } from './openapi.js';
import { OPERATIONS, type Operation, type OperationParts } from './operations.js';
import { adminProblems as problems } from './problems.js';
import { findAdmin, rolesFrom, type Role } from './tokens.js';

const MAX_WAITING_WRITES = 100;

async function authorize(db: Queryable, ctx: Context, role: Role): Promise<Actor> {
  const [, token] = /^Bearer +(\S+)$/i.exec(ctx.get('authorization')) ?? [];
  const admin = token && (await findAdmin(db, token));
  if (!admin) {
    ctx.set('WWW-Authenticate', token ? 'Bearer error="invalid_token"' : 'Bearer');
    throw new Refusal(problems['admin-token-invalid']);
  }
  if (!rolesFrom(role).includes(admin.role)) {
    ctx.set('WWW-Authenticate', 'Bearer error="insufficient_scope"');
    throw new Refusal(problems['admin-role-insufficient'], { note: `${admin.name} has the role ${admin.role}` });
  }
  return `admin:${admin.name}`;
}

/** Imports take turns in Postgres anyway. To wait here leaves the connections, and the threads that hash, to logins. */
function oneAtATime(): <T>(work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  let waiting = 0;
  return (work) => {
    if (waiting >= MAX_WAITING_WRITES) throw new Refusal(problems['admin-busy']);
    waiting++;
    const turn = last.then(work).finally(() => waiting--);
    last = turn.catch(() => undefined);
    return turn;
  };
}

export function addAdminRoutes(router: Router, parts: OperationParts): void {
  const inTurn = oneAtATime();

  async function perform(ctx: Context, operation: Operation, username: string): ReturnType<Operation['run']> {
    const actor = await authorize(parts.db, ctx, operation.role);
    const query = checked(operation.query, ctx.query, problems['admin-query-invalid']);
    if (!operation.body) return operation.run(parts, { actor, username, query, body: undefined });

    const body = checked(operation.body, await readJson(ctx), problems['admin-user-invalid']);
    return inTurn(async () => {
      // The token may have been withdrawn while the body arrived, or while the request waited.
      await authorize(parts.db, ctx, operation.role);
      return operation.run(parts, { actor, username, query, body });
    });
  }

  for (const operation of OPERATIONS) {
    router[operation.method](operation.path.replace('{username}', ':username'), async (ctx) => {
      try {
        const { status = 200, result } = await perform(ctx, operation, tidyText(ctx.params.username ?? ''));
        ctx.body = result;
        ctx.status = status;
      } catch (error) {
        // Its message has the username, which must not reach the log.
        throw error instanceof NoSuchUser ? new Refusal(problems['admin-user-unknown']) : error;
      }
    });
  }

  const document = openApiDocument(OPERATIONS);
  router.get(OPENAPI_PATH, (ctx) => {
    ctx.body = document;
  });
}
