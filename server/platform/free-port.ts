import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { OperatorError } from './errors.js';

// All are below 32768, where the ports begin that the kernel gives to outgoing connections and to `listen(0)`.
// A database returns to its last port without a claim, so it must not share a range with servers.
const DATABASE_PORTS = { from: 20_000, to: 24_000 };
const SERVER_PORTS = { from: 24_000, to: 32_768 };
const MAX_ATTEMPTS = 200;

async function isUnused(port: number): Promise<boolean> {
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch {
    return false;
  }
  await once(server.close(), 'close');
  return true;
}

/** Holds the UDP port of the same number until this process ends. That keeps other claimants off, and leaves TCP free. */
async function claim(port: number): Promise<boolean> {
  const socket = createSocket('udp4').unref();
  try {
    await once(socket.bind(port, '127.0.0.1'), 'listening');
    return true;
  } catch {
    socket.close();
    return false;
  }
}

async function claimAny({ from, to }: { from: number; to: number }): Promise<number> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const port = randomInt(from, to);
    if ((await claim(port)) && (await isUnused(port))) return port;
  }
  throw new OperatorError(`No port from ${from} to ${to - 1} is free on 127.0.0.1. Give a port, or free some.`);
}

/** A loopback port that neither the kernel nor another caller, in any process, hands out while this process runs. */
export function freePort(): Promise<number> {
  return claimAny(SERVER_PORTS);
}

/** The same for an embedded Postgres, which keeps its last port if it can. */
export async function freeDatabasePort(last?: number): Promise<number> {
  return last && (await isUnused(last)) ? last : claimAny(DATABASE_PORTS);
}
