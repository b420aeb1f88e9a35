// The rules that span several variables.
import type { Environment } from '../environment.js';
import { appRules } from './app.js';
import { mutualTlsRules } from './mutual-tls.js';
import { DEFAULT_HASH_COST } from './variables.js';

/** The weakest argon2id cost that OWASP lists: 7 MiB with five iterations. */
const MIN_HASH_COST = 7168 * 5;

const pathOf = (url = ''): string => url.replace(/^\w+:\/\/[^/]*|\/$/g, '');

/** Such a host cannot be the relying party of a passkey. */
export const hasAddressAsHost = (url = ''): boolean => /^\w+:\/\/(\[|[\d.]+([:/]|$))/.test(url);

/** Reads the raw values, so that these are reported together with any malformed one. */
export function conflictsIn(env: Environment): string[] {
  const production = env.FTN_MODE === 'production';
  const { memoryKiB, iterations } = DEFAULT_HASH_COST;
  const hashCost = Number(env.FTN_ARGON2_MEMORY_KIB ?? memoryKiB) * Number(env.FTN_ARGON2_ITERATIONS ?? iterations);
  const hsm = [env.FTN_HSM_MODULE, env.FTN_HSM_TOKEN, env.FTN_HSM_PIN ?? env.FTN_HSM_PIN_FILE];
  const rules: [broken: unknown, message: string][] = [
    [production && !env.FTN_ISSUER?.startsWith('https://'), 'FTN_ISSUER must be an https URL in production'],
    [production && env.FTN_BACK_CHANNEL_URL, 'FTN_BACK_CHANNEL_URL exists in test mode only'],
    [
      env.FTN_BACK_CHANNEL_URL && pathOf(env.FTN_BACK_CHANNEL_URL) !== pathOf(env.FTN_ISSUER),
      'FTN_BACK_CHANNEL_URL must have the same path as FTN_ISSUER',
    ],
    [production && !env.DATABASE_URL, 'DATABASE_URL is required in production'],
    [
      production && !env.FTN_MASTER_KEY && !env.FTN_MASTER_KEY_FILE,
      'FTN_MASTER_KEY or FTN_MASTER_KEY_FILE is required in production',
    ],
    [env.FTN_MASTER_KEY && env.FTN_MASTER_KEY_FILE, 'FTN_MASTER_KEY and FTN_MASTER_KEY_FILE are both set; keep one'],
    [!env.FTN_TLS_CERT_FILE !== !env.FTN_TLS_KEY_FILE, 'FTN_TLS_CERT_FILE and FTN_TLS_KEY_FILE must be set together'],
    [
      !production && env.FTN_TLS_CERT_FILE && env.FTN_ISSUER?.startsWith('http:'),
      'FTN_ISSUER must be an https URL when the server speaks TLS',
    ],
    [
      production && /^(any|device-bound)$/.test(env.FTN_PASSKEYS ?? '') && hasAddressAsHost(env.FTN_ISSUER),
      'FTN_PASSKEYS needs an FTN_ISSUER with a host name, since browsers make no passkeys for an IP address',
    ],
    ...appRules(env),
    ...mutualTlsRules(env),
    [
      hsm.some(Boolean) && !hsm.every(Boolean),
      'FTN_HSM_MODULE, FTN_HSM_TOKEN and FTN_HSM_PIN or FTN_HSM_PIN_FILE must be set together',
    ],
    [env.FTN_HSM_PIN && env.FTN_HSM_PIN_FILE, 'FTN_HSM_PIN and FTN_HSM_PIN_FILE are both set; keep one'],
    [hashCost < MIN_HASH_COST, `FTN_ARGON2_MEMORY_KIB times FTN_ARGON2_ITERATIONS must be at least ${MIN_HASH_COST}`],
  ];
  return rules.filter(([broken]) => broken).map(([, message]) => message);
}
