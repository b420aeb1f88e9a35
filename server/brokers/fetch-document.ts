import { lookup } from 'node:dns';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import type { LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { SECOND } from '../platform/clock.js';
import { codeOf, messageOf, OperatorError } from '../platform/errors.js';

export const FETCH_TIMEOUT_MS = 5 * SECOND;
export const MAX_DOCUMENT_BYTES = 256 * 1024;

export interface FetchPolicy {
  allowHttp: boolean;
  allowPrivateAddresses: boolean;
  timeoutMs?: number;
}

export function isPublicAddress(address: string): boolean {
  if (!ipaddr.isValid(address)) return false;
  const parsed = ipaddr.process(address);
  const isAllocated = parsed.kind() === 'ipv4' || parsed.match(ipaddr.parseCIDR('2000::/3'));
  return isAllocated && parsed.range() === 'unicast';
}

const PRIVATE_ADDRESS = 'its host has a private address. Set FTN_ALLOW_PRIVATE_FETCH=true if that is intended';

/** The socket connects to what this returns, so a name cannot change its address after the check. */
const lookupPublic: LookupFunction = (hostname, options, done) => {
  lookup(hostname, options, (error, found, family) => {
    if (error) return done(error, '');
    const addresses = typeof found === 'string' ? [found] : found.map(({ address }) => address);
    done(addresses.every(isPublicAddress) ? null : new OperatorError(PRIVATE_ADDRESS), found, family);
  });
};

function checkUrl(address: string, policy: FetchPolicy): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== 'https:' && !(url?.protocol === 'http:' && policy.allowHttp)) {
    throw new OperatorError('it is not an https URL. Ask the broker for one');
  }
  if (url.username || url.password) throw new OperatorError('it has a username or password. Ask for a public URL');
  // A literal address is never looked up.
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (!policy.allowPrivateAddresses && ipaddr.isValid(host) && !isPublicAddress(host)) {
    throw new OperatorError(PRIVATE_ADDRESS);
  }
  return url;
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
  const { timeoutMs = FETCH_TIMEOUT_MS } = policy;
  const signal = AbortSignal.timeout(timeoutMs);
  let response: IncomingMessage | undefined;
  try {
    const url = checkUrl(address, policy);
    const get = url.protocol === 'https:' ? httpsGet : httpGet;
    const guard = policy.allowPrivateAddresses ? {} : { lookup: lookupPublic };
    const options = { ...guard, signal, agent: false, headers: { 'user-agent': 'ftn-idp', accept: '*/*' } };
    response = await new Promise<IncomingMessage>((resolve, reject) => get(url, options, resolve).on('error', reject));
    const body = await readBody(response);
    // A body without a stated length just ends when the time runs out.
    signal.throwIfAborted();
    return body;
  } catch (error) {
    const failure = signal.aborted ? `no full answer came in ${timeoutMs / SECOND} seconds` : describe(error);
    const reason =
      error instanceof OperatorError ? error.message : `${failure}. Check the URL and the broker's service`;
    throw new OperatorError(`Cannot fetch ${address.replace(/\/\/[^/]*@/, '//').slice(0, 300)}: ${reason}.`);
  } finally {
    response?.destroy();
  }
}

function describe(error: unknown): string {
  return `the connection failed (${codeOf(error) ?? messageOf(error)})`;
}
