import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { backendKeyOf } from './session.js';

const CANCEL_REQUEST_CODE = 80877102;
const CANCEL_EVERY_MS = 250;

/** The protocol's CancelRequest. It opens no session, so it also gets through to a cluster that is full. */
function cancelStatement(client: pg.Client, signal: AbortSignal): Promise<unknown> {
  const { processID, secretKey } = backendKeyOf(client);
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST_CODE, processID, secretKey].forEach((word, index) =>
    request.writeInt32BE(word, 4 * index),
  );
  const { host, port } = client;
  const socket = connect(host.startsWith('/') ? { path: `${host}/.s.PGSQL.${port}`, signal } : { host, port, signal });
  socket.on('error', () => undefined).write(request);
  return new Promise((resolve) => socket.resume().once('close', resolve));
}

/**
 * Ends a connection, and resolves when its backend has gone or `patienceMs` has passed. Closing the socket is not
 * enough: a commit that waits for a standby heeds neither that nor `statement_timeout`.
 */
export async function retire(client: pg.Client, patienceMs: number): Promise<void> {
  const finished = new AbortController();
  const { signal } = finished;
  let isBusy = true;

  async function endWhenIdle(): Promise<void> {
    // Takes its turn after the statement that may still be running.
    await client.query('').catch(() => undefined);
    isBusy = false;
    await client.end();
  }

  async function cancelWhileBusy(): Promise<void> {
    await sleep(CANCEL_EVERY_MS, undefined, { signal });
    if (!isBusy) return;
    await cancelStatement(client, signal);
    await cancelWhileBusy();
  }

  cancelWhileBusy().catch(() => undefined);
  await Promise.race([endWhenIdle(), sleep(patienceMs, undefined, { signal })]);
  finished.abort();
  client.connection.stream.destroy();
}
