// Each environment variable's form and default.
import { isIP } from 'node:net';
import { z } from 'zod';
import { appVariables } from './app.js';

export const EXAMPLE_BANK_NAME = 'Esimerkkipankki';

/** 20 MiB fills whole huge pages, and where the kernel gives them costs less CPU than the usual 19 MiB. */
export const DEFAULT_HASH_COST = { memoryKiB: 20_480, iterations: 2 };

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

export const variables = z.object({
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
  FTN_HSM_MODULE: z.string().trim().optional(),
  FTN_HSM_TOKEN: z.string().trim().max(32, 'must be the label of a token, which has at most 32 characters').optional(),
  FTN_HSM_PIN: z.string().optional(),
  FTN_HSM_PIN_FILE: z.string().optional(),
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
  FTN_MTLS_PORT: whole(1, 65535).optional(),
  FTN_MTLS_URL: z
    .string()
    .refine(isIssuer, 'must be a URL such as https://mtls.bank.example, with a lower-case host and no default port')
    .optional(),
  FTN_MTLS_CERT_FILE: z.string().optional(),
  FTN_MTLS_KEY_FILE: z.string().optional(),
  FTN_MTLS_PROXY_HEADER: z
    .string()
    .regex(/^[A-Za-z][\w-]*$/, "must be a header's name, such as X-Client-Certificate")
    .optional(),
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
  FTN_ADMIN_PORT: whole(1, 65535).optional(),
  FTN_ADMIN_HOST: z.string().default('127.0.0.1'),
  FTN_RSA_BITS: z.enum(['2048', '3072', '4096'], 'must be 2048, 3072 or 4096').default('2048'),
  FTN_KEY_LEAD_MINUTES: whole(0, 43_200).default(240),
  FTN_KEY_RETIRED_MINUTES: whole(15, 43_200).default(1440),
  FTN_KEY_ROTATION_DAYS: whole(0, 3650).default(90),
  FTN_BROKER_REFRESH_MINUTES: whole(1, 240).default(60),
  FTN_BROKER_GRACE_HOURS: whole(4, 720).default(24),
  FTN_ALLOW_PRIVATE_FETCH: flag.optional(),
  FTN_ARGON2_MEMORY_KIB: whole(7168, 262_144).default(DEFAULT_HASH_COST.memoryKiB),
  FTN_ARGON2_ITERATIONS: whole(1, 10).default(DEFAULT_HASH_COST.iterations),
  FTN_HASH_QUEUE_LIMIT: whole(1, 10_000).default(128),
  ...appVariables,
  FTN_APP_USER_LIMIT: whole(0, 1_000_000).default(5),
  FTN_APP_ADDRESS_LIMIT: whole(0, 1_000_000).default(50),
  FTN_PASSKEYS: z.enum(['off', 'device-bound', 'any'], 'must be off, device-bound or any').optional(),
  FTN_INVITATION_HOURS: whole(1, 720).default(72),
  FTN_FAILED_LOGIN_LIMIT: whole(0, 1_000_000).optional(),
  FTN_AUDIT_RETENTION_DAYS: whole(1, 36_500).default(1827),
});
