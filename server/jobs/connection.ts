import { createRequire } from 'node:module';
import { Socket } from 'node:net';
import type * as BullMq from 'bullmq';
import pg from 'pg';
import { SECOND } from '../platform/clock.js';

/** Loaded on demand, and with `require`, which takes 8 MB less than importing this CommonJS package. */
export function loadBullMq(): typeof BullMq {
  return createRequire(import.meta.url)('bullmq') as typeof BullMq;
}

export interface JobConnection {
  pool: pg.Pool;
  /** Drops the connections without waiting for an answer, which a lost database would never give. */
  cut(): void;
}

/** BullMQ's own two connections: one that listens, and one for its queries. */
export function connectJobs(url: string): JobConnection {
  const sockets = new Set<Socket>();
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'ftn-idp jobs',
    max: 2,
    keepAlive: true,
    idleTimeoutMillis: 0,
    connectionTimeoutMillis: 5 * SECOND,
    query_timeout: 30 * SECOND,
    stream() {
      const socket = new Socket().once('close', () => sockets.delete(socket));
      sockets.add(socket);
      return socket;
    },
    // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it; its types do not say so
    onConnect: (client) => client.query(`SET search_path TO ${loadBullMq().DEFAULT_SCHEMA}`),
  });
  // The query that uses a connection reports its loss; without listeners it would end the process.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  return {
    pool,
    cut() {
      if (!pool.ending) void pool.end();
      for (const socket of sockets) socket.destroy();
    },
  };
}
