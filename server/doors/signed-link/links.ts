import { createHmac } from 'node:crypto';
import { queryValue, withQuery } from '../../brokers/shared-secret/links.js';

/** HMAC-SHA256 of a whole URL. */
export const macOf = (url: string, key: Buffer): string => createHmac('sha256', key).update(url).digest('hex');

export const withMac = (url: string, key: Buffer): string => withQuery(url, `mac=${macOf(url, key)}`);

/** The return URL with one more parameter, and then the MAC of the result. */
export function answerUrl(returnUrl: string, name: string, value: string, key: Buffer): string {
  return withMac(withQuery(returnUrl, `${name}=${queryValue(value, 'utf8')}`), key);
}
