import { setTimeout as sleep } from 'node:timers/promises';
import type { KeyRing, KeySet } from '../../keys/key.js';
import type { Keys } from '../../keys/keys.js';
import { signJwt } from '../../keys/private-key.js';
import { FEDERATION_ALGORITHM, loadStatements, STATEMENT_TYPE, statementOf } from '../../keys/statements.js';
import { DAY, epochSeconds, later, MINUTE } from '../../platform/clock.js';
import type { Context, Router } from '../../platform/http/context.js';
import { OIDC_PATHS } from './paths.js';
import type { Platform } from '../../platform/platform.js';
import { currentStatement } from './statement.js';

const JWKS_TYPE = 'jwk-set+jwt';
const JWKS_LIFETIME_MS = DAY;
const STATEMENT_CACHE_SECONDS = 300;
const JWKS_CACHE_SECONDS = 60;

/** After this wait for the database, the documents in memory are served. */
const CATCH_UP_LIMIT_MS = 500;

/**
 * `iat` is the start of the minute, or the last change of keys if that is later. Instances thus give the same bytes,
 * and a broker that asks one and then another never sees an older set.
 */
function signedJwksSource(issuer: string): (keySet: KeySet, now: Date) => Promise<string> {
  let last: { keySet: KeySet; issuedAt: number; jwt: string } | undefined;
  return async (keySet, now) => {
    const issuedAt = Math.max(Math.floor(now.getTime() / MINUTE) * MINUTE, Math.min(+keySet.changedAt, +now));
    if (last?.keySet === keySet && last.issuedAt === issuedAt) return last.jwt;
    const times = {
      iat: epochSeconds(new Date(issuedAt)),
      exp: epochSeconds(later(new Date(issuedAt), JWKS_LIFETIME_MS)),
    };
    const jwt = await signJwt(
      keySet.active('federation'),
      { alg: FEDERATION_ALGORITHM, typ: JWKS_TYPE },
      { keys: keySet.published, iss: issuer, sub: issuer, ...times },
    );
    last = { keySet, issuedAt, jwt };
    return jwt;
  };
}

function send(ctx: Context, type: string, cacheSeconds: number, jwt: string): void {
  ctx.set('Content-Type', `application/${type}`);
  ctx.set('Cache-Control', `public, max-age=${cacheSeconds}`);
  ctx.body = jwt;
}

export async function addFederationRoutes(
  router: Router,
  parts: Pick<Platform, 'config' | 'clock' | 'db' | 'changes'> & { keys: Keys; keyRing: KeyRing },
): Promise<void> {
  const { config, clock, db, changes, keys, keyRing } = parts;
  let statement = await currentStatement({ config, keys });
  await changes.follow('entity_statements', async () => {
    statement = statementOf(await loadStatements(db), config) ?? statement;
  });
  const signedJwks = signedJwksSource(config.issuer);

  // A new statement from one instance would not verify a key set from another that has yet to follow the rotation.
  const catchUp = (): Promise<void> =>
    Promise.race([changes.catchUp(), sleep(CATCH_UP_LIMIT_MS, undefined, { ref: false })]);

  router.get(OIDC_PATHS.entityStatement, async (ctx) => {
    await catchUp();
    send(ctx, STATEMENT_TYPE, STATEMENT_CACHE_SECONDS, statement.jwt);
    ctx.etag = statement.fingerprint;
    if (ctx.fresh) ctx.status = 304;
  });

  router.get(OIDC_PATHS.signedJwks, async (ctx) => {
    await catchUp();
    send(ctx, JWKS_TYPE, JWKS_CACHE_SECONDS, await signedJwks(keyRing.current(), clock()));
  });
}
