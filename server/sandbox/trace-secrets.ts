import { ATTRIBUTES, PERSON_IDENTIFIERS } from '../ftn/attributes.js';
import type { TraceRules } from './door.js';

export const WITHHELD = '(withheld)';
const SECRET_NAMES = /password|secret|^(code|csrf|signature)$/i;
const IDENTIFIER_CLAIMS: string[] = PERSON_IDENTIFIERS.map((name) => ATTRIBUTES[name]);

/** Whom a broker expects: an admitted request's expectations, and the members of a requested identifier. */
export function withoutExpectedPerson(value: unknown, name: string): unknown {
  return name === 'expected' || (value !== null && IDENTIFIER_CLAIMS.includes(name)) ? WITHHELD : value;
}

/** A sender's value, without what would let a reader of the trace log in or send the message again. */
export function withoutSecrets(sent: unknown, rules: TraceRules[], names: string[] = []): unknown {
  if (sent === undefined) return undefined;
  const name = names.at(-1) ?? '';
  if (SECRET_NAMES.test(name) || rules.some(({ secretNames }) => secretNames?.test(name))) return WITHHELD;
  const value = withoutExpectedPerson(sent, name);
  if (typeof value === 'string') return rules.reduce((text, rule) => rule.mask?.(text, names) ?? text, value);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (Array.isArray(value)) return value.map((member) => withoutSecrets(member, rules, names));
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, withoutSecrets(member, rules, [...names, key])]),
  );
}
