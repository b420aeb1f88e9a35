import helmet from 'helmet';
import type { Config } from '../config.js';
import type { Middleware } from './context.js';

/** For every response. Pages replace the policy with theirs, and public documents allow caching. */
export function securityHeaders({ issuer }: Config): Middleware {
  const setHeaders = helmet({
    contentSecurityPolicy: { useDefaults: false, directives: { defaultSrc: ["'none'"], frameAncestors: ["'none'"] } },
    strictTransportSecurity: issuer.startsWith('https:') && { includeSubDomains: false },
    xFrameOptions: { action: 'deny' },
    // Would cut a login in a pop-up window off from the service that opened it.
    crossOriginOpenerPolicy: false,
    // For browsers and plug-ins that are gone.
    xDownloadOptions: false,
    xPermittedCrossDomainPolicies: false,
    xXssProtection: false,
  });
  return (ctx, next) => {
    setHeaders(ctx.req, ctx.res, () => undefined);
    ctx.set('Cache-Control', 'no-store');
    return next();
  };
}
