import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet, type RequestOptions } from 'node:https';
import { SECOND } from '../platform/clock.js';
import { codeOf, messageOf, OperatorError } from '../platform/errors.js';
import {
  hostOf,
  proxyFor,
  throughProxy,
  type Environment,
  type OutboundProxy,
} from '../platform/http/outbound-proxy.js';
import { joinInTurns } from '../platform/large-bytes.js';
import { lookupPublic, refusePrivateLiteral, refusePrivateName, type Resolve } from './address-guard.js';
import { growingDeadline } from './deadline.js';

// Release 13f9e5e has it here.
export { isPublicAddress } from './address-guard.js';

export const FETCH_TIMEOUT_MS = 5 * SECOND;
export const MAX_DOCUMENT_BYTES = 256 * 1024;
const MIB = 1024 * 1024;

export interface FetchPolicy {
  allowHttp: boolean;
  allowPrivateAddresses: boolean;
  /** Each MiB that arrives adds a second to it. */
  timeoutMs?: number;
  maxBytes?: number;
  /** Where a proxy is named. By default the process's environment. */
  env?: Environment;
  /** Looks a name up before a proxy gets it. By default the system's resolver. */
  resolve?: Resolve;
}

/** The headers that ask whether a document has changed since it was fetched. */
export type Validators = Record<string, string>;

export interface Fetched {
  /** Empty when it is unchanged. */
  body: Buffer;
  isUnchanged: boolean;
  validators: Validators;
}

function checkUrl(address: string, policy: FetchPolicy): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== 'https:' && !(url?.protocol === 'http:' && policy.allowHttp)) {
    throw new OperatorError('it is not an https URL. Ask the broker for one');
  }
  if (url.username || url.password) throw new OperatorError('it has a username or password. Ask for a public URL');
  if (!policy.allowPrivateAddresses) refusePrivateLiteral(hostOf(url));
  return url;
}

async function routeTo(
  url: URL,
  proxy: OutboundProxy | undefined,
  policy: FetchPolicy,
  signal: AbortSignal,
): Promise<RequestOptions> {
  if (!proxy) return policy.allowPrivateAddresses ? { agent: false } : { agent: false, lookup: lookupPublic };
  if (!policy.allowPrivateAddresses) await refusePrivateName(hostOf(url), policy.resolve);
  return throughProxy(proxy, url, signal);
}

function validatorsOf({ headers: { etag, date = '', 'last-modified': modified = '' } }: IncomingMessage): Validators {
  if (etag) return { 'if-none-match': etag };
  // The time is in whole seconds, so it would not show a second change within the second of the fetch.
  return Date.parse(modified) < Date.parse(date) ? { 'if-modified-since': modified } : {};
}

async function readBody(response: IncomingMessage, maxBytes: number, onSize: (size: number) => void): Promise<Buffer> {
  const { statusCode: status = 0 } = response;
  if (status >= 300 && status < 400) {
    throw new OperatorError(
      `it redirects (HTTP ${status}), and no redirect is followed. Ask the broker for the final URL`,
    );
  }
  if (status !== 200) throw new OperatorError(`the answer was HTTP ${status}. Check the URL with the broker`);
  const limit = maxBytes < MIB ? `${maxBytes / 1024} KiB` : `${maxBytes / MIB} MiB`;
  const tooLarge = new OperatorError(`it is larger than ${limit}. Check the URL with the broker`);
  if (Number(response.headers['content-length']) > maxBytes) throw tooLarge;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge;
    onSize(size);
    chunks.push(chunk);
  }
  return size > MIB ? joinInTurns(chunks, size) : Buffer.concat(chunks);
}

/** Fetches a broker's document within the time and size limits, following no redirect. */
export async function fetchDocument(address: string, policy: FetchPolicy): Promise<Buffer> {
  return (await fetchIfChanged(address, policy)).body;
}

/** `known` are the validators of the copy that the caller has. */
export async function fetchIfChanged(address: string, policy: FetchPolicy, known: Validators = {}): Promise<Fetched> {
  const { timeoutMs = FETCH_TIMEOUT_MS, maxBytes = MAX_DOCUMENT_BYTES, env = process.env } = policy;
  const deadline = growingDeadline(timeoutMs);
  const { signal } = deadline;
  let response: IncomingMessage | undefined;
  let proxy: OutboundProxy | undefined;
  try {
    const url = checkUrl(address, policy);
    const get = url.protocol === 'https:' ? httpsGet : httpGet;
    proxy = proxyFor(url, env);
    const route = await routeTo(url, proxy, policy, signal);
    const options = { ...route, signal, headers: { 'user-agent': 'ftn-idp', accept: '*/*', ...known } };
    response = await new Promise<IncomingMessage>((resolve, reject) => get(url, options, resolve).on('error', reject));
    const isUnchanged = response.statusCode === 304 && Object.keys(known).length > 0;
    if (isUnchanged) return { body: Buffer.alloc(0), isUnchanged, validators: known };
    const body = await readBody(response, maxBytes, (size) => deadline.extendBy(Math.floor(size / MIB) * SECOND));
    // A body without a stated length just ends when the time runs out.
    signal.throwIfAborted();
    return { body, isUnchanged, validators: validatorsOf(response) };
  } catch (error) {
    const failure = signal.aborted ? `no full answer came in ${deadline.allowedMs / SECOND} seconds` : describe(error);
    const via = proxy ? `through the proxy in ${proxy.variable}, ` : '';
    const reason =
      error instanceof OperatorError ? error.message : `${via}${failure}. Check the URL and the broker's service`;
    throw new OperatorError(`Cannot fetch ${address.replace(/\/\/[^/]*@/, '//').slice(0, 300)}: ${reason}.`);
  } finally {
    deadline.cancel();
    response?.destroy();
  }
}

function describe(error: unknown): string {
  return `the connection failed (${codeOf(error) ?? messageOf(error)})`;
}
