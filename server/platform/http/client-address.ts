import { isIPv4 } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Context } from './context.js';

const MAPPED_PREFIX = '::ffff:';

/** The one way in which we write an address, or nothing for other text. */
function canonical(text: string): string | undefined {
  // The usual cases, on every request. The library would try all its other notations first, twice.
  const trimmed = text.trim();
  const unmapped = trimmed.startsWith(MAPPED_PREFIX) ? trimmed.slice(MAPPED_PREFIX.length) : trimmed;
  if (isIPv4(unmapped)) return unmapped;
  // Some proxies add the port.
  const bare = trimmed.replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  return ipaddr.isValid(bare) ? ipaddr.process(bare).toString() : undefined;
}

function parseRange(text: string): [ipaddr.IPv4 | ipaddr.IPv6, number] {
  if (text.includes('/')) return ipaddr.parseCIDR(text);
  const address = ipaddr.process(text);
  return [address, address.kind() === 'ipv4' ? 32 : 128];
}

/** Returns a test of whether an address is in the list of addresses and ranges. */
export function addressMatcher(list: string[]): (text: string) => boolean {
  const singles = list.filter((text) => isIPv4(text));
  const ranges = list.filter((text) => !isIPv4(text)).map(parseRange);
  return (text) => {
    const address = canonical(text);
    if (address === undefined) return false;
    if (singles.includes(address)) return true;
    if (ranges.length === 0) return false;
    const parsed = isIPv4(address) ? new ipaddr.IPv4(address.split('.').map(Number)) : ipaddr.IPv6.parse(address);
    return ranges.some((range) => range[0].kind() === parsed.kind() && parsed.match(range));
  };
}

/** Returns a function that finds who sent a request: the nearest hop that is not a trusted proxy. */
function senderFinder(trustedProxies: string[]): (peer: string, forwardedFor: string) => string | undefined {
  const isTrusted = addressMatcher(trustedProxies);
  return (peer, forwardedFor) => {
    const hops = forwardedFor.split(',');
    let sender = canonical(peer);
    while (sender !== undefined && isTrusted(sender)) {
      const earlier = canonical(hops.pop() ?? '');
      if (earlier === undefined) break;
      sender = earlier;
    }
    return sender;
  };
}

/** Returns a function that gives the whole address of a request's sender. */
export function addressResolver(trustedProxies: string[]): (ctx: Context) => string | undefined {
  const findSender = senderFinder(trustedProxies);
  return (ctx) => findSender(ctx.socket.remoteAddress ?? '', ctx.get('x-forwarded-for'));
}

/** Returns a function that names a sender: in IPv6 by its /64, since one subscriber holds at least that. */
export function senderResolver(trustedProxies: string[]): (peer: string, forwardedFor: string) => string {
  const findSender = senderFinder(trustedProxies);
  return (peer, forwardedFor) => {
    const sender = findSender(peer, forwardedFor) ?? 'unknown';
    if (!sender.includes(':')) return sender;
    const network = ipaddr.IPv6.parse(sender).parts.slice(0, 4);
    return `${network.map((part) => part.toString(16)).join(':')}::/64`;
  };
}
