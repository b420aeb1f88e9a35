import { access, constants } from 'node:fs/promises';
import { ConfigError, isLoopbackHost, loadConfig, type Config, type Mode } from '../../platform/config.js';
import { connectDatabase } from '../../platform/database.js';
import { messageOf } from '../../platform/errors.js';
import { createLogger } from '../../platform/logger.js';
import { placeOf } from '../../platform/postgres/url.js';
import { readSetting } from '../../platform/settings.js';

const FILE_VARIABLES = [
  'FTN_MASTER_KEY_FILE',
  'FTN_TLS_CERT_FILE',
  'FTN_TLS_KEY_FILE',
  'FTN_MTLS_CERT_FILE',
  'FTN_MTLS_KEY_FILE',
  'FTN_BANK_LOGO',
];

export const TLS_REMEDY = 'set FTN_TLS_CERT_FILE and FTN_TLS_KEY_FILE, or name the proxy in FTN_TRUSTED_PROXIES';

function transportProblems(env: NodeJS.ProcessEnv): string[] {
  const isSet = (name: string): boolean => Boolean(env[name]?.trim());
  if (env.FTN_MODE !== 'production' || isSet('FTN_TLS_CERT_FILE') || isSet('FTN_TRUSTED_PROXIES')) return [];
  const hosts = isSet('FTN_ADMIN_PORT') ? ['HOST', 'FTN_ADMIN_HOST'] : ['HOST'];
  return hosts
    .filter((name) => isSet(name) && !isLoopbackHost(env[name] ?? ''))
    .map((name) => `${name} is ${env[name]}, where production does not serve plain HTTP; ${TLS_REMEDY}`);
}

async function fileProblems(env: NodeJS.ProcessEnv): Promise<string[]> {
  const problems: string[] = [];
  for (const name of FILE_VARIABLES) {
    const path = env[name];
    if (path)
      await access(path, constants.R_OK).catch(() => problems.push(`${name} names ${path}, which cannot be read`));
  }
  return problems;
}

async function databaseProblems({ DATABASE_URL: url, FTN_MODE }: NodeJS.ProcessEnv): Promise<string[]> {
  if (FTN_MODE !== 'production' || !url?.startsWith('postgres')) return [];
  try {
    placeOf(url);
  } catch (error) {
    return [messageOf(error).replace(/\.$/, '')];
  }
  const log = createLogger('silent', 'stderr');
  const db = connectDatabase({ url, poolSize: 1, log, release: () => Promise.resolve() });
  const mode = await readSetting<Mode>(db, 'mode').catch(() => undefined);
  await db.close();
  return mode === 'test' ? ['DATABASE_URL names a test database; production needs one of its own'] : [];
}

/** A server's configuration, or one error with everything that stands in the way of its start. */
export async function loadServerConfig(env: NodeJS.ProcessEnv): Promise<Config> {
  const problems = [...transportProblems(env), ...(await fileProblems(env))];
  try {
    const config = loadConfig(env);
    if (problems.length === 0) return config;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    problems.unshift(...error.problems);
  }
  throw new ConfigError([...problems, ...(await databaseProblems(env))]);
}
