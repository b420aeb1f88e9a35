// The variables of the bank's app.
import { z } from 'zod';
import type { Environment } from '../environment.js';
import type { variables } from './variables.js';

type Pair = [ours: string, theirs: string];

export interface AppConfig {
  /** The bank's CIBA provider. Without it production has no app, and test mode a simulated one. */
  bank?: { issuer: string; clientId: string };
  scopes?: string[];
  levels: Pair[];
  claims: Pair[];
  /** Unapproved requests in ten minutes. 0: no limit. */
  userLimit: number;
  addressLimit: number;
}

const wordsOf = (list: string): string[] => list.split(/[\s,]+/).filter(Boolean);

function pairs(ours: string, message: string): z.ZodType<Pair[], string | undefined> {
  const pair = new RegExp(`^(${ours})=(.+)$`);
  return z
    .string()
    .refine((list) => wordsOf(list).every((word) => pair.test(word)), message)
    .transform((list) => wordsOf(list).map((word) => pair.exec(word)?.slice(1) as Pair))
    .default([]);
}

export const appVariables = {
  FTN_APP_ISSUER: z
    .string()
    .refine(
      (text) => /^https?:\/\/[^\s?#@]+$/.test(text) && URL.canParse(text) && !text.includes('/.well-known/'),
      "must be the provider's issuer, such as https://login.bank.example/realms/bank, without /.well-known",
    )
    .optional(),
  FTN_APP_CLIENT_ID: z.string().trim().optional(),
  FTN_APP_SCOPE: z.string().transform(wordsOf).optional(),
  FTN_APP_LEVELS: pairs('loa(?:test)?[23]', "must list our levels with the provider's, such as loa2=urn:bank:strong"),
  FTN_APP_CLAIMS: pairs('\\w+', "must list our attributes with the provider's claims, such as HETU=ssn"),
};

export function appConfigOf(v: z.output<typeof variables>): AppConfig {
  const { FTN_APP_ISSUER: issuer, FTN_APP_CLIENT_ID: clientId } = v;
  return {
    bank: issuer && clientId ? { issuer, clientId } : undefined,
    scopes: v.FTN_APP_SCOPE,
    levels: v.FTN_APP_LEVELS,
    claims: v.FTN_APP_CLAIMS,
    userLimit: v.FTN_APP_USER_LIMIT,
    addressLimit: v.FTN_APP_ADDRESS_LIMIT,
  };
}

export function appRules(env: Environment): [broken: unknown, message: string][] {
  const issuer = env.FTN_APP_ISSUER;
  const dependent = ['FTN_APP_SCOPE', 'FTN_APP_LEVELS', 'FTN_APP_CLAIMS'].find((name) => env[name]);
  return [
    [!issuer !== !env.FTN_APP_CLIENT_ID, 'FTN_APP_ISSUER and FTN_APP_CLIENT_ID must be set together'],
    [!issuer && dependent, `${dependent} needs FTN_APP_ISSUER, the provider that it is about`],
    [env.FTN_MODE === 'production' && issuer?.startsWith('http:'), 'FTN_APP_ISSUER must be an https URL in production'],
  ];
}
