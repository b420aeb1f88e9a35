import { randomUUID } from 'node:crypto';
import type { Config } from '../config.js';
import type { Events } from '../events.js';
import type { Logger } from '../logger.js';
import { addressResolver } from './client-address.js';
import type { Middleware } from './context.js';

/** Gives each request a trace ID and one log line. The line has the route's pattern: URLs can hold secrets. */
export function traceRequests({ config, log, events }: { config: Config; log: Logger; events: Events }): Middleware {
  const addressOf = addressResolver(config.trustedProxies);
  return async (ctx, next) => {
    const started = performance.now();
    ctx.state.traceId = randomUUID();
    ctx.state.address = addressOf(ctx);
    await next();
    const { traceId, brokerId, refusal } = ctx.state;
    const { method, status } = ctx;
    const route = (ctx.routerPath as string | undefined) ?? 'other';
    const ms = Math.round((performance.now() - started) * 10) / 10;
    ctx.set('X-Trace-Id', traceId);
    log.info(
      { traceId, method, route, status, ms, brokerId, problem: refusal?.problem.id, note: refusal?.evidence.note },
      'request',
    );
    events.emit('request', { route, method, status, seconds: ms / 1000 });
  };
}
