import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { z } from 'zod';
import { DAY, HOUR, MINUTE } from './clock.js';
import { withoutLineEnds, type Environment } from './environment.js';
import { OperatorError } from './errors.js';

export type Mode = 'test' | 'production';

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
  bank: { name: string; logoFile?: string; color: string; idpId?: string };
  tls?: { certFile: string; keyFile: string };
  trustedProxies: string[];
  management?: { port: number; host: string };
  keys: { rsaBits: number; leadMs: number; retiredMs: number; /** 0: never. */ rotateEveryMs: number };
  brokerKeys: { refreshMs: number; graceMs: number; allowPrivateAddresses: boolean };
  passwords: { memoryKiB: number; iterations: number; queueLimit: number };
  /** Per address in ten minutes. 0: no limit. */
  failedLoginLimit: number;
  auditRetentionMs: number;
}

export const EXAMPLE_BANK_NAME = 'Esimerkkipankki';

function whole(min: number, max: number): z.ZodType<number, string> {
  const message = `must be a whole number from ${min} to ${max}`;
  return z.string().regex(/^\d+$/, message).transform(Number).pipe(z.number().min(min, message).max(max, message));
}

const flag = z.stringbool({ error: 'must be true or false' });

function isIssuer(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { origin, pathname } = new URL(text);
  const isCanonical = text === origin || text === origin + pathname;
  return /^https?:/.test(origin) && isCanonical && /^(\/[\w.~-]+)*\/?$/.test(pathname);
}

function isAddressOrRange(text: string): boolean {
  const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) > 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

const variables = z.object({
  FTN_MODE: z.enum(['test', 'production'], 'must be test or production').default('test'),
  PORT: whole(1, 65535).default(3000),
  HOST: z.string().default('127.0.0.1'),
  FTN_ISSUER: z
    .string()
    .refine(isIssuer, 'must be an http or https URL with a lower-case host and no default port, query or fragment')
    .optional(),
  FTN_BACK_CHANNEL_URL: z
    .string()
    .refine(isIssuer, 'must be a URL such as http://ftn-idp:3000, with a lower-case host and no default port')
    .optional(),
  FTN_HOME: z.string().default('.'),
  FTN_LOG_LEVEL: z
    .enum(['debug', 'info', 'warn', 'error', 'silent'], 'must be debug, info, warn, error or silent')
    .default('info'),
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must begin with postgres://')
    .optional(),
  FTN_DATABASE_POOL_SIZE: whole(2, 200).default(10),
  FTN_AUTO_MIGRATE: flag.default(true),
  FTN_MASTER_KEY: z
    .string()
    .trim()
    .min(32, 'must have at least 32 characters; make one with: openssl rand -base64 32')
    .optional(),
  FTN_MASTER_KEY_FILE: z.string().optional(),
  FTN_NEXT_MASTER_KEY: z.string().trim().min(32, 'must have at least 32 characters').optional(),
  FTN_NEXT_MASTER_KEY_FILE: z.string().optional(),
  FTN_BANK_NAME: z.string().max(60, 'must have at most 60 characters').default(EXAMPLE_BANK_NAME),
  FTN_BANK_LOGO: z
    .string()
    .regex(/\.(svg|png)$/i, 'must be the path of an .svg or .png file')
    .optional(),
  FTN_BANK_COLOR: z
    .string()
    .regex(/^#[0-9a-f]{6}$/i, 'must be a colour such as #0b4f6c')
    .default('#0b4f6c'),
  FTN_IDP_ID: z
    .string()
    .regex(/^fi-[a-z0-9]{1,20}$/, 'must look like fi-xyz')
    .optional(),
  FTN_TLS_CERT_FILE: z.string().optional(),
  FTN_TLS_KEY_FILE: z.string().optional(),
  FTN_TRUSTED_PROXIES: z
    .string()
    .transform((list) => list.split(/[\s,]+/).filter(Boolean))
    .refine(
      (list) => list.every(isAddressOrRange),
      'must list IP addresses or ranges, such as 192.0.2.0/24, and not the whole network',
    )
    .default([]),
  FTN_MANAGEMENT_PORT: whole(1, 65535).optional(),
  FTN_MANAGEMENT_HOST: z.string().default('127.0.0.1'),
  FTN_RSA_BITS: z.enum(['2048', '3072', '4096'], 'must be 2048, 3072 or 4096').default('2048'),
  FTN_KEY_LEAD_MINUTES: whole(0, 43_200).default(240),
  FTN_KEY_RETIRED_MINUTES: whole(15, 43_200).default(1440),
  FTN_KEY_ROTATION_DAYS: whole(0, 3650).default(90),
  FTN_BROKER_REFRESH_MINUTES: whole(1, 240).default(60),
  FTN_BROKER_GRACE_HOURS: whole(4, 720).default(24),
  FTN_ALLOW_PRIVATE_FETCH: flag.optional(),
  FTN_ARGON2_MEMORY_KIB: whole(7168, 262_144).default(19_456),
  FTN_ARGON2_ITERATIONS: whole(1, 10).default(2),
  FTN_HASH_QUEUE_LIMIT: whole(1, 10_000).default(128),
  FTN_FAILED_LOGIN_LIMIT: whole(0, 1_000_000).optional(),
  FTN_AUDIT_RETENTION_DAYS: whole(1, 36_500).default(1827),
});

export class ConfigError extends OperatorError {
  constructor(readonly problems: string[]) {
    super(`The configuration is not usable:\n${problems.map((text) => `  - ${text}.`).join('\n')}`);
  }
}

/** The weakest argon2id cost that OWASP lists: 7 MiB with five iterations. */
const MIN_HASH_COST = 7168 * 5;

const pathOf = (url = ''): string => url.replace(/^\w+:\/\/[^/]*|\/$/g, '');

/** Reads the raw values, so that these are reported together with any malformed one. */
function conflictsIn(env: Environment): string[] {
  const production = env.FTN_MODE === 'production';
  const hashCost = Number(env.FTN_ARGON2_MEMORY_KIB ?? 19_456) * Number(env.FTN_ARGON2_ITERATIONS ?? 2);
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
    [hashCost < MIN_HASH_COST, `FTN_ARGON2_MEMORY_KIB times FTN_ARGON2_ITERATIONS must be at least ${MIN_HASH_COST}`],
  ];
  return rules.filter(([broken]) => broken).map(([, message]) => message);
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
      bank: { name: v.FTN_BANK_NAME, logoFile: v.FTN_BANK_LOGO, color: v.FTN_BANK_COLOR, idpId: v.FTN_IDP_ID },
      tls,
      trustedProxies: v.FTN_TRUSTED_PROXIES,
      management: v.FTN_MANAGEMENT_PORT ? { port: v.FTN_MANAGEMENT_PORT, host: v.FTN_MANAGEMENT_HOST } : undefined,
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
      // Testers share an address and fail on purpose.
      failedLoginLimit: v.FTN_FAILED_LOGIN_LIMIT ?? (isTest ? 0 : 100),
      auditRetentionMs: v.FTN_AUDIT_RETENTION_DAYS * DAY,
    },
    v.FTN_ISSUER ?? new URL(`${tls ? 'https' : 'http'}://localhost:${v.PORT}`).origin,
  );
}
