import { DatabaseUnavailable } from '../database.js';
import { KeyUnavailable, Refusal } from '../errors.js';
import type { Logger } from '../logger.js';
import { generalProblems } from '../problems.js';
import type { Context, Middleware } from './context.js';

const RETRY_AFTER_SECONDS = 2;

/** Sets the status and notes the refusal for the log. The caller sends the body. */
export function markRefused(ctx: Context, refusal: Refusal): void {
  ctx.state.refusal = refusal;
  ctx.status = refusal.problem.status;
  if (ctx.status === 503) ctx.set('Retry-After', String(RETRY_AFTER_SECONDS));
  // Otherwise the server would go on reading the rest of the body.
  if (ctx.status === 413) ctx.set('Connection', 'close');
}

/** Turns whatever is thrown below into a refusal that `send` presents. An exception's own text never leaves. */
export function catchRefusals(log: Logger, send: (ctx: Context, refusal: Refusal) => void): Middleware {
  function asRefusal(error: unknown, traceId: string): Refusal {
    if (error instanceof Refusal) return error;
    log.error({ traceId, err: error }, 'request failed');
    if (error instanceof KeyUnavailable) return new Refusal(generalProblems['key-unavailable']);
    return new Refusal(
      generalProblems[error instanceof DatabaseUnavailable ? 'database-unavailable' : 'internal-error'],
    );
  }

  return async (ctx, next) => {
    try {
      await next();
    } catch (error) {
      const refusal = asRefusal(error, ctx.state.traceId);
      markRefused(ctx, refusal);
      send(ctx, refusal);
    }
  };
}
