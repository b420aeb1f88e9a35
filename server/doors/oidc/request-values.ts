import { Refusal } from '../../platform/errors.js';
import { authorizationProblems } from './problems.js';

export type Values = Record<string, unknown>;

const MAX_VALUE_LENGTH = 2048;

export function malformed(name: string, received: unknown): Refusal {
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
  throw malformed(name, value);
}

/** A space-separated list. Some brokers send a JSON array, or Java's `[a, b]`. */
export function list(values: Values, name: string): string[] {
  const value = values[name];
  const joined = Array.isArray(value) && value.every(isPlainText) ? value.join(' ') : text(values, name);
  return (joined ?? '').split(/[ ,[\]"]+/).filter(Boolean);
}
