import { execFile } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { openCore, type Core } from '../server/app.js';
import { loadConfig } from '../server/platform/config.js';
import { sql } from '../server/platform/database.js';
import { createLogger } from '../server/platform/logger.js';
import { randomToken } from '../server/platform/random.js';
import { brokerIdAt, ISSUER, NAMES, REDIRECT_URI, userAt, type Population } from './population.js';
import { createSite, launch, type Cleanups, type Site, type System } from './system.js';

export const BIN = fileURLToPath(new URL('../../bin/ftn-idp.js', import.meta.url));

function* userRows({ users, passwordHash }: Population): Generator<string> {
  yield 'username;password_hash;totp_secret;person_identifier;family_name;first_names;date_of_birth\n';
  for (let index = 0; index < users; index++) {
    const { username, totpSecret, identifier } = userAt(index);
    yield `${[username, passwordHash, totpSecret.base32, identifier, NAMES.family, NAMES.first, NAMES.birth].join(';')}\n`;
  }
}

export const productionEnv = (site: Site): Record<string, string> => ({
  FTN_MODE: 'production',
  FTN_ISSUER: ISSUER,
  FTN_HOME: site.folder,
  DATABASE_URL: site.db.url,
  FTN_MASTER_KEY: randomToken(),
});

export interface Setup {
  env?: Record<string, string>;
  /** That of a server which ends TLS itself. */
  certificate?: string;
  /** Runs before the server starts. */
  prepare?(core: Core): Promise<unknown>;
}

/** ftn-idp in production mode with its defaults: TOTP, the audit trail, the rate limit, the request log and the jobs. */
export async function startProduct(
  name: string,
  population: Population,
  cleanups: Cleanups,
  setup: Setup = {},
): Promise<System> {
  const site = await createSite(cleanups);
  const env = {
    ...productionEnv(site),
    FTN_TRUSTED_PROXIES: '127.0.0.1',
    FTN_ARGON2_MEMORY_KIB: String(population.cost.memoryKiB),
    FTN_ARGON2_ITERATIONS: String(population.cost.iterations),
    ...setup.env,
  };
  const cli = (...args: string[]): Promise<unknown> =>
    promisify(execFile)(process.execPath, [BIN, ...args], { env, maxBuffer: 2 ** 26 });

  // The import also leaves one audit record for each user.
  const file = join(site.folder, 'users.csv');
  await pipeline(userRows(population), createWriteStream(file));
  await cli('migrate');
  await cli('users', 'import', file);

  const core = await openCore({ config: loadConfig(env), log: createLogger('error', 'stderr') });
  try {
    await core.keys.ensure();
    for (let index = 0; index < population.brokers; index++) {
      const id = brokerIdAt(index);
      await core.brokers.add({ id, name: id, redirectUris: [REDIRECT_URI], jwks: population.keys.jwks }, 'system');
    }
    await setup.prepare?.(core);
    while ((await core.auditTrail.seal()) > 0);
  } finally {
    await core.close();
  }
  await site.db.query(sql`VACUUM ANALYZE users, audit_events`);
  await site.db.query(sql`CHECKPOINT`);
  return launch(site, { name, population, args: [BIN, 'serve'], env, certificate: setup.certificate }, cleanups);
}
