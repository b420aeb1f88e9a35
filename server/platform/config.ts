import { resolve } from 'node:path';
import { DAY, HOUR, MINUTE } from './clock.js';
import { appConfigOf, type AppConfig } from './config/app.js';
import { conflictsIn } from './config/conflicts.js';
import { mutualTlsOf, type MutualTls, type TlsFiles } from './config/mutual-tls.js';
import { variables } from './config/variables.js';
import { withoutLineEnds, type Environment } from './environment.js';
import { OperatorError } from './errors.js';

export { EXAMPLE_BANK_NAME } from './config/variables.js';

export type Mode = 'test' | 'production';

export interface HsmConfig {
  module: string;
  token: string;
  pin?: string;
  pinFile?: string;
}

export interface Config {
  mode: Mode;
  port: number;
  host: string;
  /** Exactly as brokers compare it. */
  issuer: string;
  /** The issuer without a final slash: the base of every published URL. */
  baseUrl: string;
  /** Test mode: `baseUrl` as brokers' servers reach it, if that differs. */
  backChannelUrl?: string;
  home: string;
  logLevel: string;
  database: { url?: string; poolSize: number; autoMigrate: boolean };
  masterKey: { value?: string; file?: string; nextValue?: string; nextFile?: string };
  hsm?: HsmConfig;
  bank: { name: string; logoFile?: string; color: string; idpId?: string };
  tls?: TlsFiles;
  mtls?: MutualTls;
  trustedProxies: string[];
  management?: { port: number; host: string };
  admin?: { port: number; host: string };
  keys: { rsaBits: number; leadMs: number; retiredMs: number; /** 0: never. */ rotateEveryMs: number };
  brokerKeys: { refreshMs: number; graceMs: number; allowPrivateAddresses: boolean };
  passwords: { memoryKiB: number; iterations: number; queueLimit: number };
  app: AppConfig;
  passkeys: 'off' | 'device-bound' | 'any';
  invitationMs: number;
  /** Per address in ten minutes. 0: no limit. */
  failedLoginLimit: number;
  auditRetentionMs: number;
}

export class ConfigError extends OperatorError {
  constructor(readonly problems: string[]) {
    super(`The configuration is not usable:\n${problems.map((text) => `  - ${text}.`).join('\n')}`);
  }
}

export function isLoopbackHost(host: string): boolean {
  return /^(127\.[\d.]+|::1|localhost)$/.test(host);
}

export function withIssuer<T>(config: T, issuer: string): T & Pick<Config, 'issuer' | 'baseUrl'> {
  return { ...config, issuer, baseUrl: issuer.replace(/\/$/, '') };
}

/** Throws one error that names every problem. An empty variable counts as unset. */
export function loadConfig(environment: Environment): Config {
  const env = Object.fromEntries(Object.entries(withoutLineEnds(environment)).filter(([, value]) => value?.trim()));
  const parsed = variables.safeParse(env);
  const malformed = parsed.error?.issues.map((issue) => `${String(issue.path[0])} ${issue.message}`) ?? [];
  const problems = [...malformed, ...conflictsIn(env)];
  if (!parsed.success || problems.length > 0) {
    throw new ConfigError(problems);
  }

  const v = parsed.data;
  const isTest = v.FTN_MODE === 'test';
  const tls =
    v.FTN_TLS_CERT_FILE && v.FTN_TLS_KEY_FILE
      ? { certFile: v.FTN_TLS_CERT_FILE, keyFile: v.FTN_TLS_KEY_FILE }
      : undefined;
  return withIssuer(
    {
      mode: v.FTN_MODE,
      port: v.PORT,
      host: v.HOST,
      backChannelUrl: v.FTN_BACK_CHANNEL_URL?.replace(/\/$/, ''),
      home: resolve(v.FTN_HOME),
      logLevel: v.FTN_LOG_LEVEL,
      database: { url: v.DATABASE_URL, poolSize: v.FTN_DATABASE_POOL_SIZE, autoMigrate: v.FTN_AUTO_MIGRATE },
      masterKey: {
        value: v.FTN_MASTER_KEY,
        file: v.FTN_MASTER_KEY_FILE,
        nextValue: v.FTN_NEXT_MASTER_KEY,
        nextFile: v.FTN_NEXT_MASTER_KEY_FILE,
      },
      hsm:
        v.FTN_HSM_MODULE && v.FTN_HSM_TOKEN
          ? { module: v.FTN_HSM_MODULE, token: v.FTN_HSM_TOKEN, pin: v.FTN_HSM_PIN, pinFile: v.FTN_HSM_PIN_FILE }
          : undefined,
      bank: { name: v.FTN_BANK_NAME, logoFile: v.FTN_BANK_LOGO, color: v.FTN_BANK_COLOR, idpId: v.FTN_IDP_ID },
      tls,
      mtls: mutualTlsOf(v, tls),
      trustedProxies: v.FTN_TRUSTED_PROXIES,
      management: v.FTN_MANAGEMENT_PORT ? { port: v.FTN_MANAGEMENT_PORT, host: v.FTN_MANAGEMENT_HOST } : undefined,
      admin: v.FTN_ADMIN_PORT ? { port: v.FTN_ADMIN_PORT, host: v.FTN_ADMIN_HOST } : undefined,
      keys: {
        rsaBits: Number(v.FTN_RSA_BITS),
        leadMs: v.FTN_KEY_LEAD_MINUTES * MINUTE,
        retiredMs: v.FTN_KEY_RETIRED_MINUTES * MINUTE,
        rotateEveryMs: v.FTN_KEY_ROTATION_DAYS * DAY,
      },
      brokerKeys: {
        refreshMs: v.FTN_BROKER_REFRESH_MINUTES * MINUTE,
        graceMs: v.FTN_BROKER_GRACE_HOURS * HOUR,
        allowPrivateAddresses: v.FTN_ALLOW_PRIVATE_FETCH ?? isTest,
      },
      passwords: {
        memoryKiB: v.FTN_ARGON2_MEMORY_KIB,
        iterations: v.FTN_ARGON2_ITERATIONS,
        queueLimit: v.FTN_HASH_QUEUE_LIMIT,
      },
      app: appConfigOf(v),
      passkeys: v.FTN_PASSKEYS ?? (isTest ? 'any' : 'off'),
      invitationMs: v.FTN_INVITATION_HOURS * HOUR,
      // Testers share an address and fail on purpose.
      failedLoginLimit: v.FTN_FAILED_LOGIN_LIMIT ?? (isTest ? 0 : 100),
      auditRetentionMs: v.FTN_AUDIT_RETENTION_DAYS * DAY,
    },
    v.FTN_ISSUER ?? new URL(`${tls ? 'https' : 'http'}://localhost:${v.PORT}`).origin,
  );
}
