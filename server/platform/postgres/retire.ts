import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { SECOND } from '../clock.js';
import { backendKeyOf } from './session.js';

const CANCEL_REQUEST_CODE = 80877102;
const CANCEL_EVERY_MS = 250;
const CANCEL_ANSWER_MS = 60 * SECOND;

/**
 * The protocol's CancelRequest. It opens no session, so it also gets through to a cluster that is full. The other
 * side answers by closing, and PgBouncer 1.18 crashes if we hang up first.
 */
function requestCancel(client: pg.Client): Socket {
  const { processID, secretKey } = backendKeyOf(client);
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST_CODE, processID, secretKey].forEach((word, index) =>
    request.writeInt32BE(word, 4 * index),
  );
  const { host, port } = client;
  const socket = connect(host.startsWith('/') ? { path: `${host}/.s.PGSQL.${port}` } : { host, port }).unref();
  socket.setTimeout(CANCEL_ANSWER_MS, () => socket.destroy());
  socket.on('error', () => undefined).write(request);
  return socket.resume();
}

/**
 * Ends a connection, and resolves when its backend has gone or `patienceMs` has passed. Closing the socket is not
 * enough: a commit that waits for a standby heeds neither that nor `statement_timeout`.
 */
export async function retire(client: pg.Client, patienceMs: number): Promise<void> {
  const finished = new AbortController();
  const { signal } = finished;
  let cancel: Socket | undefined;

  async function endWhenIdle(): Promise<void> {
    // Takes its turn after the statement that may still be running.
    const idle = Promise.allSettled([client.query('')]).then(() => 'idle');
    while ((await Promise.race([idle, sleep(CANCEL_EVERY_MS, 'busy', { signal })])) === 'busy') {
      cancel = requestCancel(client);
      await new Promise((resolve) => cancel?.once('close', resolve));
    }
    await client.end();
  }

  const dropped = new Promise((resolve) => client.connection.once('end', resolve));
  await Promise.race([endWhenIdle(), dropped, sleep(patienceMs, undefined, { signal })]);
  finished.abort();
  if (cancel?.connecting) cancel.destroy();
  client.connection.stream.destroy();
}
