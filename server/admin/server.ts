import KoaRouter from '@koa/router';
import Koa from 'koa';
import type { z } from 'zod';
import type { Config } from '../platform/config.js';
import { Refusal } from '../platform/errors.js';
import type { Events } from '../platform/events.js';
import type { Context, Middleware, RequestState } from '../platform/http/context.js';
import { securityHeaders } from '../platform/http/headers.js';
import { listen, type Listener } from '../platform/http/listener.js';
import { refuseUnrouted } from '../platform/http/mount.js';
import { guardProxies } from '../platform/http/proxy-guard.js';
import { catchRefusals } from '../platform/http/refusals.js';
import { traceRequests } from '../platform/http/tracing.js';
import type { Logger } from '../platform/logger.js';
import { PATHS } from '../platform/paths.js';
import { PROBLEM_TYPE } from './openapi.js';
import type { OperationParts } from './operations.js';
import { adminProblems, InvalidMembers } from './problems.js';
import { addAdminRoutes } from './routes.js';
import type * as schemas from './schemas.js';

export const catalogue = { 'The admin API': adminProblems };

function sendProblem({ baseUrl }: Config, ctx: Context, refusal: Refusal): void {
  const { id, status, cause, remedy } = refusal.problem;
  ctx.body = {
    type: `${baseUrl}${PATHS.errors}#${id}`,
    title: cause,
    status,
    detail: remedy,
    code: id,
    traceId: ctx.state.traceId,
    errors: refusal instanceof InvalidMembers ? refusal.faults : undefined,
  } satisfies z.infer<typeof schemas.problem>;
  ctx.set('Content-Type', PROBLEM_TYPE);
}

/** Koa parses any other target in a legacy way, which can throw with the URL in its message. */
const requirePlainPath: Middleware = (ctx, next) => {
  if (!/^\/[^\s#]*$/.test(ctx.url)) throw new Refusal(adminProblems['admin-route-unknown']);
  return next();
};

/** Listens on a port of its own, with the public port's certificate if there is one. */
export function startAdminApi(
  parts: OperationParts & { log: Logger; events: Events },
  address: NonNullable<Config['admin']>,
): Promise<Listener> {
  const { config, log } = parts;
  const router = new KoaRouter<RequestState>({ sensitive: true });
  addAdminRoutes(router, parts);
  const app = new Koa<RequestState>()
    .use(traceRequests(parts))
    .use(securityHeaders(config))
    .use(catchRefusals(log, (ctx, refusal) => sendProblem(config, ctx, refusal)))
    .use(guardProxies(parts))
    .use(requirePlainPath)
    .use(router.routes())
    .use(refuseUnrouted(router, adminProblems['admin-route-unknown']));
  app.on('error', (err: unknown) => log.debug({ err }, 'a connection failed'));
  return listen({ ...address, tls: config.tls }, app.callback());
}
