import type { ClientRequest } from 'node:http';
import type { RequestOptions } from 'node:https';
import { checkServerIdentity } from 'node:tls';
import ipaddr from 'ipaddr.js';
import { OperatorError } from '../errors.js';

export type Environment = Record<string, string | undefined>;

export interface OutboundProxy {
  url: URL;
  /** The variable that names it. Messages give this, because the URL may hold a password. */
  variable: string;
}

/** No path, and no stray `%`: either is the sign of a password that is not encoded. */
const PROXY_URL = /^https?:\/\/([^/?#%]|%[\da-f]{2})+\/?$/i;

/** The host as a socket takes it: without brackets or a final dot. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$|\.$/g, '');

function isLoopback(host: string): boolean {
  if (!ipaddr.isValid(host)) return /(^|\.)localhost$/.test(host);
  return ['loopback', 'unspecified'].includes(ipaddr.process(host).range());
}

/** As in curl, the lower-case name wins. */
function read(env: Environment, name: string): { variable: string; value: string } | undefined {
  return [name.toLowerCase(), name]
    .map((variable) => ({ variable, value: env[variable]?.trim() ?? '' }))
    .find(({ value }) => value);
}

function isInRange(host: string, range: string): boolean {
  if (!ipaddr.isValid(host)) return false;
  const [address, [network, bits]] = [ipaddr.process(host), ipaddr.parseCIDR(range)];
  return address.kind() === network.kind() && address.match(network, bits);
}

/** An entry of NO_PROXY is `*`, a range, or an address or a domain with an optional port. */
function exempts(entry: string, url: URL): boolean {
  const host = hostOf(url);
  if (entry === '*') return true;
  if (ipaddr.isValidCIDR(entry)) return isInRange(host, entry);
  if (ipaddr.IPv6.isValid(entry)) return isInRange(host, `${entry}/128`);
  const [, name = '', port] = /^(?:\*?\.)?\[?(.*?)\]?\.?(?::(\d+))?$/.exec(entry) ?? [];
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  return host === name || (!ipaddr.isValid(host) && host.endsWith(`.${name}`));
}

/** The proxy that the environment names for this URL, if any. */
export function proxyFor(url: URL, env: Environment): OutboundProxy | undefined {
  const setting = read(env, url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  if (!setting || isLoopback(hostOf(url))) return undefined;
  const entries = (read(env, 'NO_PROXY')?.value ?? '').toLowerCase().split(/[\s,]+/);
  if (entries.some((entry) => entry && exempts(entry, url))) return undefined;

  const { variable, value } = setting;
  const address = value.includes('://') ? value : `http://${value}`;
  if (!PROXY_URL.test(address) || !URL.canParse(address)) {
    throw new OperatorError(
      `${variable} is not the URL of an HTTP proxy. Write it as http://HOST:PORT, with any password percent-encoded`,
    );
  }
  return { url: new URL(address), variable };
}

/** The options that send a request through the proxy. `signal` also ends a wait for the proxy itself. */
export async function throughProxy(proxy: OutboundProxy, url: URL, signal: AbortSignal): Promise<RequestOptions> {
  if (url.protocol === 'http:') {
    const { HttpProxyAgent } = await import('http-proxy-agent');
    return { agent: new HttpProxyAgent(proxy.url, { signal }) };
  }
  const { HttpsProxyAgent } = await import('https-proxy-agent');
  const agent = new HttpsProxyAgent(proxy.url, { signal });
  // The agent would hand over the proxy's refusal as if it were the server's answer.
  agent.on('proxyConnect', ({ statusCode }: { statusCode: number }, request: ClientRequest) => {
    if (statusCode === 200) return;
    const remedy = statusCode === 407 ? 'Check its username and password' : `Have it allow ${url.host}`;
    request.destroy(new OperatorError(`the proxy in ${proxy.variable} answered HTTP ${statusCode}. ${remedy}`));
  });
  // For a URL with an IP address, Node.js would compare the certificate with the proxy's name.
  return { agent, checkServerIdentity: (_, certificate) => checkServerIdentity(hostOf(url), certificate) };
}
