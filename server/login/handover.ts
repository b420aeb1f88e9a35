import type { Config } from '../platform/config.js';
import { mutualTlsUrl } from '../platform/config/mutual-tls.js';
import { sql } from '../platform/database.js';
import { Refusal } from '../platform/errors.js';
import { cameByMutualTls } from '../platform/http/client-certificate.js';
import type { Router } from '../platform/http/context.js';
import { PATHS } from '../platform/paths.js';
import type { Platform } from '../platform/platform.js';
import { browserBinding } from './browser-binding.js';
import { loginUrl, redirect } from './pages.js';
import { pageProblems } from './problems.js';
import { findLogin, FIRST_STEP, isAt } from './store.js';

const DIGEST = /^[\w-]{43}$/;

export const handoverUrl = ({ baseUrl }: Pick<Config, 'baseUrl'>, loginId: string): string =>
  `${baseUrl}${PATHS.login}/${loginId}/handover`;

/**
 * A login that begins at the mutual TLS address has its cookie on that host, and its pages on the issuer's. The
 * issuer's host sets a cookie of its own, and the browser takes its digest back to the first host, where the first
 * cookie gives way to it. No address holds a secret, so a link cannot move a login, and with it the certificate
 * that began it, into another browser.
 */
export function addHandoverRoute(router: Router, { config, db }: Pick<Platform, 'config' | 'db'>): void {
  const firstBaseUrl = mutualTlsUrl(config);
  if (!firstBaseUrl) return;
  const binding = browserBinding(config);

  router.get(`${PATHS.login}/:id/handover`, async (ctx) => {
    const login = await findLogin(db, ctx.params.id ?? '');
    if (!login) throw new Refusal(pageProblems['login-unknown']);
    const { id, traceId, request, browserDigest } = login;
    Object.assign(ctx.state, { traceId, brokerId: request.brokerId });
    const isNew = isAt(login, FIRST_STEP);
    const hasCookie = binding.recognise(ctx, login) !== undefined;

    if (cameByMutualTls(ctx)) {
      const next = String(ctx.query.to);
      if (isNew && hasCookie && DIGEST.test(next)) {
        await db.query(sql`
          UPDATE logins SET browser_digest = ${Buffer.from(next, 'base64url')}
          WHERE id = ${id} AND browser_digest = ${browserDigest}`);
      }
    } else if (isNew && !hasCookie) {
      const next = binding.bind(ctx, id).toString('base64url');
      return redirect(ctx, `${handoverUrl({ baseUrl: firstBaseUrl }, id)}?to=${next}`);
    }
    redirect(ctx, loginUrl(config, id, request.language));
  });
}
