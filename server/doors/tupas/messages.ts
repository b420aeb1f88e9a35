// The two messages and their MAC. All text is ISO-8859-1, so each character of a string here is one byte.
import { createHash } from 'node:crypto';
import { parse } from 'node:querystring';
import { formatFinnishTime } from '../../platform/finnish-time.js';
import { queryValue } from '../../brokers/shared-secret/links.js';

/** In the order in which the MAC covers them. */
export const REQUEST_FIELDS = [
  'A01Y_ACTION_ID',
  'A01Y_VERS',
  'A01Y_RCVID',
  'A01Y_LANGCODE',
  'A01Y_STAMP',
  'A01Y_IDTYPE',
  'A01Y_RETLINK',
  'A01Y_CANLINK',
  'A01Y_REJLINK',
  'A01Y_KEYVERS',
  'A01Y_ALG',
] as const;

export const ANSWER_FIELDS = [
  'B02K_VERS',
  'B02K_TIMESTMP',
  'B02K_IDNBR',
  'B02K_STAMP',
  'B02K_CUSTNAME',
  'B02K_KEYVERS',
  'B02K_ALG',
  'B02K_CUSTID',
  'B02K_CUSTTYPE',
] as const;

export type RequestFields = Record<(typeof REQUEST_FIELDS)[number], string>;
export type AnswerFields = Record<(typeof ANSWER_FIELDS)[number], string>;

export const IDENTIFICATION_ACTION = '701';
export const SHA_256 = '03';

/** `yyyymmddhhmmss` in Finnish time, as stamps and timestamps have it. */
export const digitsOf = (time: Date): string => formatFinnishTime(time).replace(/\D/g, '');

/** SHA-256 of the values and then the key, each followed by `&`. */
export function macOf(values: string[], key: Buffer): string {
  const hash = createHash('sha256').update(`${values.join('&')}&`, 'latin1');
  return hash.update(key).update('&').digest('hex').toUpperCase();
}

export const requestMac = (fields: RequestFields, key: Buffer): string =>
  macOf(
    REQUEST_FIELDS.map((name) => fields[name]),
    key,
  );

export const answerMac = (fields: AnswerFields, key: Buffer): string =>
  macOf(
    ANSWER_FIELDS.map((name) => fields[name]),
    key,
  );

const unescapeBytes = (text: string): string =>
  text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

/** `URLSearchParams` would read the escapes as UTF-8, and lose the bytes. */
export function decodeFields(encoded: string): URLSearchParams {
  const fields = new URLSearchParams();
  for (const [name, values = []] of Object.entries(parse(encoded, '&', '=', { decodeURIComponent: unescapeBytes }))) {
    for (const value of [values].flat()) fields.append(name, value);
  }
  return fields;
}

export function encodeFields(fields: Record<string, string>): string {
  return Object.entries(fields)
    .map(([name, value]) => `${name}=${queryValue(value, 'latin1')}`)
    .join('&');
}
