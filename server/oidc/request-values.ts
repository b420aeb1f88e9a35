import { attributeOfClaim, attributesOfScope, type AttributeName } from '../ftn/attributes.js';
import { Refusal } from '../platform/errors.js';
import { isObject } from '../platform/json.js';
import { generalProblems } from '../platform/problems.js';
import { isNestedTooDeep } from './broker-jwt.js';
import { authorizationProblems } from './problems.js';

type Values = Record<string, unknown>;

const MAX_VALUE_LENGTH = 2048;

function malformed(name: string, received: unknown): Refusal {
  return new Refusal(authorizationProblems['parameter-malformed'], { note: name, received });
}

/** Whether a value can be stored, and sent back in a URL or a form unchanged. */
export function isPlainText(value: unknown): value is string {
  return typeof value === 'string' && value.length <= MAX_VALUE_LENGTH && !/[\p{Cc}\p{Cs}]/u.test(value);
}

/** A parameter that is null or empty counts as absent. */
export function text(values: Values, name: string): string | undefined {
  const value = values[name] ?? '';
  if (isPlainText(value)) return value || undefined;
  if (Object.hasOwn(value, 'repeated')) throw new Refusal(generalProblems['parameter-repeated'], { note: name });
  throw malformed(name, value);
}

/** A space-separated list. Some brokers send a JSON array, or Java's `[a, b]`. */
export function list(values: Values, name: string): string[] {
  const value = values[name];
  const joined = Array.isArray(value) && value.every(isPlainText) ? value.join(' ') : text(values, name);
  return (joined ?? '').split(/[ ,[\]"]+/).filter(Boolean);
}

function claimsParameter({ claims }: Values): Values {
  try {
    const parsed: unknown = typeof claims === 'string' ? JSON.parse(claims || '{}') : (claims ?? {});
    if (isObject(parsed) && !isNestedTooDeep(parsed)) return parsed;
  } catch {
    // Refused below.
  }
  throw malformed('claims', claims);
}

/** From scopes, from claim names among the scopes, and from the `claims` parameter. Unknown ones are ignored. */
export function requestedAttributes(values: Values): AttributeName[] {
  const { id_token, userinfo } = claimsParameter(values);
  const members = [id_token ?? {}, userinfo ?? {}];
  if (!members.every(isObject)) throw malformed('claims', values.claims);
  const claims = members.flatMap((member) => Object.keys(member));
  return [
    ...list(values, 'scope').flatMap(attributesOfScope),
    ...claims.flatMap((claim) => attributeOfClaim(claim) ?? []),
  ];
}
