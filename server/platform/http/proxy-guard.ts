import { TLSSocket } from 'node:tls';
import type { Config } from '../config.js';
import { Refusal } from '../errors.js';
import type { Logger } from '../logger.js';
import { generalProblems } from '../problems.js';
import { addressMatcher } from './client-address.js';
import type { Middleware } from './context.js';

/**
 * Production takes plain HTTP only from a named proxy or from this host. A proxy that is not named would also make
 * all people share one limit on failed logins, so that is logged, once.
 */
export function guardProxies({ config, log }: { config: Config; log: Logger }): Middleware {
  const isProxy = addressMatcher(config.trustedProxies);
  const isLocal = addressMatcher(['127.0.0.0/8', '::1']);
  let warned = false;
  return (ctx, next) => {
    const peer = ctx.socket.remoteAddress ?? '';
    if (config.mode !== 'production' || isProxy(peer)) return next();
    if (!warned && ctx.get('x-forwarded-for')) {
      warned = true;
      log.warn({ peer }, 'X-Forwarded-For came from an address that is not in FTN_TRUSTED_PROXIES, and is ignored');
    }
    if (!(ctx.socket instanceof TLSSocket) && !isLocal(peer)) throw new Refusal(generalProblems['proxy-untrusted']);
    return next();
  };
}
