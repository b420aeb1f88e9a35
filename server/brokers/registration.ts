import { z } from 'zod';
import { ATTRIBUTE_NAMES, attributesOfScope, type AttributeName } from '../ftn/attributes.js';
import { isLevel, LEVELS, type Level } from '../ftn/levels.js';
import {
  CONTENT_ENCRYPTION_ALGORITHMS,
  KEY_ENCRYPTION_ALGORITHMS,
  PURPOSES,
  SIGNING_ALGORITHMS,
} from '../ftn/profile.js';
import { OperatorError } from '../platform/errors.js';
import { ASSERTION_ENCRYPTIONS } from './broker.js';

const text = z.string({ error: ({ input }) => (input === undefined ? 'is required' : 'must be text') });
const flag = z.boolean('must be true or false');
const listOf = <Item extends z.ZodType>(item: Item): z.ZodArray<Item> => z.array(item, 'must be a list');
const distinct = <Item>(items: Item[]): Item[] => [...new Set(items)];

function oneOf<const Values extends readonly string[]>(values: Values): z.ZodEnum<{ [V in Values[number]]: V }> {
  return z.enum(values, `must be one of ${values.join(', ')}`);
}

/** Text that `read` turns into a value, or refuses by returning nothing. */
function readBy<Value>(read: (value: string) => Value | undefined, expected: string): z.ZodType<Value, string> {
  return text.transform((value, context) => {
    const result = read(value);
    if (result === undefined) context.addIssue(`must be ${expected}, not "${value}"`);
    return result ?? z.NEVER;
  });
}

function levelNamed(name: string): Level | undefined {
  return isLevel(name) ? name : Object.entries(LEVELS).find(([short]) => short === name)?.[1];
}

function attributesNamed(name: string): readonly AttributeName[] | undefined {
  if (name === 'all') return ATTRIBUTE_NAMES;
  const friendly = ATTRIBUTE_NAMES.filter((known) => known.toLowerCase() === name.toLowerCase());
  return [friendly, attributesOfScope(name)].find((names) => names.length > 0);
}

function scopeOf(value: string): string | undefined {
  const values = distinct(value.split(/\s+/)).filter((one) => one && one !== 'openid');
  return values.length > 0 && values.every((one) => attributesOfScope(one).length > 0) ? values.join(' ') : undefined;
}

function fingerprintOf(value: string): string | undefined {
  const hex = value.toLowerCase().replace(/^\s*sha-?256[:=]|[\s:]/g, '');
  return /^[0-9a-f]{64}$/.test(hex) ? hex : undefined;
}

const level = readBy(levelNamed, `a level's URI or one of ${Object.keys(LEVELS).join(', ')}`);
const attributes = readBy(attributesNamed, 'an attribute such as HETU, a claim name, a scope such as ftn_hetu, or all');
/** Bytes keep a file's fingerprint, which decoding would lose. */
const fileContent = z.union([text, z.custom<Uint8Array>((value) => ArrayBuffer.isView(value))], 'must be text');

const optionsSchema = z.object({
  name: text
    .trim()
    .normalize('NFC')
    .regex(/^[^\p{Cc}\p{Cs}\p{Bidi_Control}]{1,100}$/u, 'must have 1 to 100 characters and no control characters'),
  redirectUris: listOf(text).transform(distinct).optional(),
  purpose: oneOf(PURPOSES).optional(),
  defaultAcr: level.optional(),
  defaultScope: readBy(scopeOf, 'ftn_hetu, ftn_satu, ftn_personidentifier or claim names').optional(),
  requireSpname: flag.optional(),
  grantedLevels: listOf(level).transform(distinct).optional(),
  allowedAttributes: listOf(attributes)
    .transform((sets) => ATTRIBUTE_NAMES.filter((name) => sets.flat().includes(name)))
    .optional(),
  allowUnsignedRequests: flag.optional(),
  allowRequestWithoutExp: flag.optional(),
  signingAlg: oneOf(SIGNING_ALGORITHMS).optional(),
  encryptionAlg: oneOf(KEY_ENCRYPTION_ALGORITHMS).optional(),
  encryptionEnc: oneOf(CONTENT_ENCRYPTION_ALGORITHMS).optional(),
  assertionEncryption: oneOf(ASSERTION_ENCRYPTIONS).optional(),
  signAssertion: flag.optional(),
  autoLogin: text
    .trim()
    .regex(/^[^\s:\p{C}]{1,100}(:[a-z-]*(:\d+)?)?$/u, 'must be a username, or USERNAME:SCENARIO')
    .optional(),
});

const sourceSchema = z.object({
  /** A JWKS or a single JWK. */
  jwks: z.custom<object>((value) => typeof value === 'object' && value !== null, 'must be a JWKS object').optional(),
  /** A URL, or the statement itself. */
  entityStatement: fileContent.optional(),
  fingerprint: readBy(fingerprintOf, 'a SHA-256 hash of 64 hexadecimal digits').optional(),
  /** A root certificate. */
  trustRoot: fileContent.optional(),
  /** An earlier statement, whose keys vouch for `entityStatement`. */
  trustStatement: fileContent.optional(),
  jwksUri: text.optional(),
  allowDeprecatedJwksUri: flag.optional(),
  /** As `readBrokerMetadata` gives it. */
  samlMetadata: z
    .object({
      entityId: text.min(1),
      consumerUrls: listOf(text),
      signingCertificates: listOf(text).min(1),
      encryptionCertificates: listOf(text).min(1),
      wantsAssertionsSigned: flag,
      validUntil: text.refine((time) => !Number.isNaN(Date.parse(time)), 'must be a time').optional(),
    })
    .optional(),
});

/** A broker's registration as JSON. Its members are named after the flags of `brokers add`. */
export const registrationSchema = z.strictObject({
  id: text.regex(
    /^[\w@!][\w@!.:/~+=-]{0,127}$/,
    'must have 1 to 128 letters, digits or characters of _@!.:/~+=- and begin with a letter, a digit or one of _@!',
  ),
  ...optionsSchema.shape,
  ...sourceSchema.shape,
});

export type Registration = z.input<typeof registrationSchema>;
/** What the operator chose. An absent option follows the broker's own documents, or the default. */
export type BrokerOptions = z.output<typeof optionsSchema>;
/** Where the broker's keys come from. */
export type KeySource = z.output<typeof sourceSchema>;

/** The members that vouch for an entity statement. */
export const ANCHOR_NAMES = ['fingerprint', 'trustRoot', 'trustStatement'] as const;

export const OPTION_NAMES = Object.keys(optionsSchema.shape) as (keyof BrokerOptions)[];
const SOURCE_NAMES = Object.keys(sourceSchema.shape) as (keyof KeySource)[];

const LIST_FLAGS: Record<string, string> = {
  redirectUris: '--redirect-uri',
  grantedLevels: '--grant-level',
  allowedAttributes: '--allow-attribute',
};

export function flagOf(member: string): string {
  return LIST_FLAGS[member] ?? `--${member.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function pick<Whole, Name extends keyof Whole>(whole: Whole, names: Name[]): Pick<Whole, Name> {
  const given = names.filter((name) => whole[name] !== undefined);
  return Object.fromEntries(given.map((name) => [name, whole[name]])) as Pick<Whole, Name>;
}

/** Throws one error that names every malformed member. */
export function parseRegistration(input: unknown): { id: string; options: BrokerOptions; source: KeySource } {
  const { data, error } = registrationSchema.safeParse(input);
  if (data) return { id: data.id, options: pick(data, OPTION_NAMES), source: pick(data, SOURCE_NAMES) };
  const problems = error.issues.map(({ path: [member], message }) =>
    member === undefined ? `The registration is not usable: ${message}.` : `${flagOf(String(member))} ${message}.`,
  );
  throw new OperatorError(problems.join('\n'));
}
