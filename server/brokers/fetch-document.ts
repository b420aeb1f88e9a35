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
import { lookupPublic, refusePrivateLiteral, refusePrivateName, type Resolve } from './address-guard.js';

export { isPublicAddress } from './address-guard.js';

export const FETCH_TIMEOUT_MS = 5 * SECOND;
export const MAX_DOCUMENT_BYTES = 256 * 1024;

export interface FetchPolicy {
  allowHttp: boolean;
  allowPrivateAddresses: boolean;
  timeoutMs?: number;
  /** Where a proxy is named. By default the process's environment. */
  env?: Environment;
  /** Looks a name up before a proxy gets it. By default the system's resolver. */
  resolve?: Resolve;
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

async function readBody(response: IncomingMessage): Promise<Buffer> {
  const { statusCode: status = 0 } = response;
  if (status >= 300 && status < 400) {
    throw new OperatorError(
      `it redirects (HTTP ${status}), and no redirect is followed. Ask the broker for the final URL`,
    );
  }
  if (status !== 200) throw new OperatorError(`the answer was HTTP ${status}. Check the URL with the broker`);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_DOCUMENT_BYTES) {
      throw new OperatorError(`it is larger than ${MAX_DOCUMENT_BYTES / 1024} KiB. Check the URL with the broker`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Fetches a broker's document within the time and size limits, following no redirect. */
export async function fetchDocument(address: string, policy: FetchPolicy): Promise<Buffer> {
  const { timeoutMs = FETCH_TIMEOUT_MS, env = process.env } = policy;
  const signal = AbortSignal.timeout(timeoutMs);
  let response: IncomingMessage | undefined;
  let proxy: OutboundProxy | undefined;
  try {
    const url = checkUrl(address, policy);
    const get = url.protocol === 'https:' ? httpsGet : httpGet;
    proxy = proxyFor(url, env);
    const route = await routeTo(url, proxy, policy, signal);
    const options = { ...route, signal, headers: { 'user-agent': 'ftn-idp', accept: '*/*' } };
    response = await new Promise<IncomingMessage>((resolve, reject) => get(url, options, resolve).on('error', reject));
    const body = await readBody(response);
    // A body without a stated length just ends when the time runs out.
    signal.throwIfAborted();
    return body;
  } catch (error) {
    const failure = signal.aborted ? `no full answer came in ${timeoutMs / SECOND} seconds` : describe(error);
    const via = proxy ? `through the proxy in ${proxy.variable}, ` : '';
    const reason =
      error instanceof OperatorError ? error.message : `${via}${failure}. Check the URL and the broker's service`;
    throw new OperatorError(`Cannot fetch ${address.replace(/\/\/[^/]*@/, '//').slice(0, 300)}: ${reason}.`);
  } finally {
    response?.destroy();
  }
}

function describe(error: unknown): string {
  return `the connection failed (${codeOf(error) ?? messageOf(error)})`;
}
