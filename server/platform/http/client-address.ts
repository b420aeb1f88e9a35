import { isIPv4 } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Context } from './context.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

function parse(text: string): Address | undefined {
  // The usual case, on every request. The library would try all its other notations first, twice.
  if (isIPv4(text)) return new ipaddr.IPv4(text.split('.').map(Number));
  // Some proxies add the port.
  const bare = text.trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  return ipaddr.isValid(bare) ? ipaddr.process(bare) : undefined;
}

function parseRange(text: string): [Address, number] {
  if (text.includes('/')) return ipaddr.parseCIDR(text);
  const address = ipaddr.process(text);
  return [address, address.kind() === 'ipv4' ? 32 : 128];
}

/** Returns a test of whether an address is in the list of addresses and ranges. */
export function addressMatcher(list: string[]): (text: string) => boolean {
  const ranges = list.map(parseRange);
  return (text) => {
    // A proxy's own address is the usual case, and needs no parsing.
    if (list.includes(text) && !text.includes('/')) return true;
    const address = parse(text);
    return ranges.some((range) => range[0].kind() === address?.kind() && address.match(range));
  };
}

/** Returns a function that finds who sent a request: the nearest hop that is not a trusted proxy. */
function senderFinder(trustedProxies: string[]): (peer: string, forwardedFor: string) => Address | undefined {
  const isTrusted = addressMatcher(trustedProxies);
  return (peer, forwardedFor) => {
    const hops = forwardedFor.split(',');
    let hop = peer;
    while (isTrusted(hop) && parse(hops.at(-1) ?? '')) hop = hops.pop() ?? '';
    return parse(hop);
  };
}

/** Returns a function that gives the whole address of a request's sender. */
export function addressResolver(trustedProxies: string[]): (ctx: Context) => string | undefined {
  const findSender = senderFinder(trustedProxies);
  return (ctx) => findSender(ctx.socket.remoteAddress ?? '', ctx.get('x-forwarded-for'))?.toString();
}

/** Returns a function that names a sender: in IPv6 by its /64, since one subscriber holds at least that. */
export function senderResolver(trustedProxies: string[]): (peer: string, forwardedFor: string) => string {
  const findSender = senderFinder(trustedProxies);
  return (peer, forwardedFor) => {
    const sender = findSender(peer, forwardedFor);
    if (!(sender instanceof ipaddr.IPv6)) return sender?.toString() ?? 'unknown';
    const network = sender.parts.slice(0, 4).map((part) => part.toString(16));
    return `${network.join(':')}::/64`;
  };
}
