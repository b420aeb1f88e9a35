import { lookup } from 'node:dns';
import { lookup as lookupAsync } from 'node:dns/promises';
import type { LookupFunction } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import ipaddr from 'ipaddr.js';
import { SECOND } from '../platform/clock.js';
import { OperatorError } from '../platform/errors.js';

export type Resolve = (host: string) => Promise<{ address: string }[]>;

const PRIVATE_ADDRESS = 'its host has a private address. Set FTN_ALLOW_PRIVATE_FETCH=true if that is intended';

/** A name without a dot, or in a domain that is reserved for internal use. */
const INTERNAL_NAME = /^[^.]*$|\.(internal|local|localdomain|home\.arpa)$/;

/** Behind a proxy, a question about an outside name may never be answered. */
const LOOKUP_LIMIT_MS = SECOND;

export function isPublicAddress(address: string): boolean {
  if (!ipaddr.isValid(address)) return false;
  const parsed = ipaddr.process(address);
  const isAllocated = parsed.kind() === 'ipv4' || parsed.match(ipaddr.parseCIDR('2000::/3'));
  return isAllocated && parsed.range() === 'unicast';
}

/** A literal address is never looked up. */
export function refusePrivateLiteral(host: string): void {
  if (ipaddr.isValid(host) && !isPublicAddress(host)) throw new OperatorError(PRIVATE_ADDRESS);
}

/** The socket connects to what this returns, so a name cannot change its address after the check. */
export const lookupPublic: LookupFunction = (hostname, options, done) => {
  lookup(hostname, options, (error, found, family) => {
    if (error) return done(error, '');
    const addresses = typeof found === 'string' ? [found] : found.map(({ address }) => address);
    done(addresses.every(isPublicAddress) ? null : new OperatorError(PRIVATE_ADDRESS), found, family);
  });
};

const resolveHere: Resolve = (host) => lookupAsync(host, { all: true });

/**
 * For a host that a proxy will look up. It passes when this machine does not know it, since a network with a proxy
 * often resolves its own names only.
 */
export async function refusePrivateName(host: string, resolve = resolveHere): Promise<void> {
  if (ipaddr.isValid(host)) return;
  if (INTERNAL_NAME.test(host)) throw new OperatorError(PRIVATE_ADDRESS);
  const found = await Promise.race([resolve(host).catch(() => []), sleep(LOOKUP_LIMIT_MS, [], { ref: false })]);
  if (!found.every(({ address }) => isPublicAddress(address))) throw new OperatorError(PRIVATE_ADDRESS);
}
