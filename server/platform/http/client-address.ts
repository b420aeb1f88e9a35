import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

function parse(text: string): Address | undefined {
  // Some proxies add the port.
  const bare = text.trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  return ipaddr.isValid(bare) ? ipaddr.process(bare) : undefined;
}

function parseRange(text: string): [Address, number] {
  if (text.includes('/')) return ipaddr.parseCIDR(text);
  const address = ipaddr.process(text);
  return [address, address.kind() === 'ipv4' ? 32 : 128];
}

/**
 * Returns a function that names who sent a request: the nearest hop that is not a trusted proxy. An IPv6 sender is
 * named by its /64, since one subscriber holds at least that.
 */
export function senderResolver(trustedProxies: string[]): (peer: string, forwardedFor: string) => string {
  const ranges = trustedProxies.map(parseRange);
  const isTrusted = (address: Address): boolean =>
    ranges.some((range) => range[0].kind() === address.kind() && address.match(range));

  return (peer, forwardedFor) => {
    const hops = forwardedFor.split(',');
    let sender = parse(peer);
    while (sender && isTrusted(sender)) {
      const previous = parse(hops.pop() ?? '');
      if (!previous) break;
      sender = previous;
    }
    if (sender instanceof ipaddr.IPv6)
      return `${sender.parts
        .slice(0, 4)
        .map((part) => part.toString(16))
        .join(':')}::/64`;
    return sender?.toString() ?? 'unknown';
  };
}
