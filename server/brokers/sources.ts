// What doors share in reading a broker's source of trust.
import type { Config } from '../platform/config.js';
import { OperatorError } from '../platform/errors.js';
import { readOperatorFile } from '../platform/files.js';
import { digest } from '../platform/random.js';
import { fetchDocument, MAX_DOCUMENT_BYTES, type FetchPolicy } from './fetch-document.js';

export const isUrl = (value: unknown): value is string => typeof value === 'string' && /^https?:\/\//i.test(value);

/** Tells whether a registration that is declared again names the same source. */
export const digestOfSource = (source: object): string => digest(JSON.stringify(source)).toString('base64url');

export function fetchPolicyOf({ mode, brokerKeys }: Config): FetchPolicy {
  return { allowHttp: mode === 'test', allowPrivateAddresses: brokerKeys.allowPrivateAddresses };
}

export const fetchFor = (config: Config, url: string): Promise<Buffer> => fetchDocument(url, fetchPolicyOf(config));

export function readSourceFile(path: string, remedy = 'Download it'): Promise<Buffer> {
  if (isUrl(path)) throw new OperatorError(`${path} is a URL, but a file is needed to pin. ${remedy}.`);
  return readOperatorFile(path, MAX_DOCUMENT_BYTES);
}
