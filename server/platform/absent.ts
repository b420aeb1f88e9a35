import { isObject } from './json.js';

/** Serialisers write a member that has no value as null, "", [] or {}. */
export function isAbsent(value: unknown): boolean {
  if (value === undefined || value === null || value === '') return true;
  return typeof value === 'object' && Object.keys(value).length === 0;
}

/** Anything but an object returns as it is. */
export function withoutAbsent<Value>(value: Value): Value {
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).filter(([, member]) => !isAbsent(member))) as Value;
}
