import { OperatorError } from '../../platform/errors.js';
import { checkRedirectUris, type Site } from '../redirect-uris.js';

const REMEDY = 'Give --return-prefix an address, such as https://shop.example/login/, under which the answers go.';

export function checkReturnPrefixes(prefixes: string[], site: Site): string[] {
  const withQuery = checkRedirectUris(prefixes, 'return prefix', site, REMEDY).find((prefix) => prefix.includes('?'));
  if (withQuery) throw new OperatorError(`The return prefix "${withQuery}" has a query. ${REMEDY}`);
  return prefixes;
}

/** Browsers and servers disagree on the others: a backslash, a control character, a missing slash. */
const PLAIN_URL = /^https?:\/\/[^/?#@\\]+(?:[/?#][^\\]*)?$/i;
/** A `..` that the URL parser leaves, but that a server which decodes the path or drops parameters follows. */
const HIDDEN_PARENT = /(?:\/|%2f|%5c)(?:\.|%2e){2}(?:$|[/;]|%2f|%5c|%3b)/i;

/** The same origin, and a path that is the prefix's or goes on from it after a slash. */
export function liesUnder(prefix: string, link: string): boolean {
  if (/[^\x21-\x7e]/.test(link) || !PLAIN_URL.test(link) || !URL.canParse(link)) return false;
  const [base, { origin, pathname }] = [new URL(prefix), new URL(link)];
  if (origin !== base.origin || HIDDEN_PARENT.test(pathname)) return false;
  return pathname === base.pathname || pathname.startsWith(base.pathname.replace(/\/?$/, '/'));
}
