import type { Config } from '../platform/config.js';
import { OperatorError } from '../platform/errors.js';

export type Site = Pick<Config, 'mode' | 'baseUrl'>;

const MAX_URIS = 50;
const MAX_URI_LENGTH = 2000;

function faultOf(uri: string, { mode }: Site): string | undefined {
  if (uri.length > MAX_URI_LENGTH) return `is longer than ${MAX_URI_LENGTH} characters`;
  // URL parsers mend these silently, each in its own way.
  if (/[^\x21-\x7e]|\\/.test(uri)) return 'has a space, a backslash or a non-ASCII character that is not encoded';
  if (uri.includes('*')) return 'has a wildcard, but addresses are compared exactly';
  if (uri.includes('#')) return 'has a fragment';
  const authority = /^https?:\/\/([^/?]+)/i.exec(uri)?.[1];
  if (!authority || !URL.canParse(uri)) return 'is not an absolute https URL';
  if (authority.includes('@')) return 'has a username or password';
  const isHttps = new URL(uri).protocol === 'https:';
  return isHttps || mode === 'test' ? undefined : 'is not https, which production requires';
}

export const isUsableAddress = (uri: string, site: Site): boolean => faultOf(uri, site) === undefined;

/** `kind` names them in a message, such as "redirect URI". */
export function checkRedirectUris(
  uris: string[],
  kind: string,
  site: Site,
  remedy = 'Give each full address that the broker uses with --redirect-uri.',
): string[] {
  if (uris.length === 0) throw new OperatorError(`The broker has no ${kind}. ${remedy}`);
  if (uris.length > MAX_URIS) {
    throw new OperatorError(`The broker has ${uris.length} addresses, and the limit is ${MAX_URIS}. ${remedy}`);
  }
  for (const uri of uris) {
    const fault = faultOf(uri, site);
    if (fault) throw new OperatorError(`The ${kind} "${uri.slice(0, 200)}" ${fault}. ${remedy}`);
  }
  return uris;
}
