import { once } from 'node:events';
import { chownSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from '../../../dist/server/platform/embedded/cluster.js';
import { isRunning } from '../../../dist/server/platform/embedded/process-lock.js';
import { eventually, scratchFolder } from '../../support/site.js';

/** A Postgres of the test's own, with durable commits, which it may stop and crash. */
export async function startPostgres() {
  const folder = scratchFolder();
  const cluster = new Cluster(folder);
  const password = 'postgres-password-of-the-test';
  const start = () => cluster.ensureRunning(password);
  const port = await start();
  const path = (name) => join(folder, 'postgres', name);
  return {
    path,
    /** Writes a private file of the server's into its data folder, and returns the name. */
    file(name, content) {
      const { uid, gid } = statSync(path('.'));
      writeFileSync(path(name), content, { mode: 0o600 });
      chownSync(path(name), uid, gid);
      return name;
    },
    port,
    password,
    urlAt: (otherPort) => `postgres://ftn:${password}@127.0.0.1:${otherPort}/postgres`,
    start,
    stop: () => cluster.stop(),
    /** An immediate shutdown: nothing is written out, and the next start recovers from the log. */
    async crash() {
      const pid = parseInt(readFileSync(join(folder, 'postgres', 'postmaster.pid'), 'utf8'));
      process.kill(pid, 'SIGQUIT');
      await eventually(() => expect(isRunning(pid)).toBe(false));
    },
    log: () => readFileSync(join(folder, 'postgres.log'), 'utf8'),
  };
}

/** A loopback relay that is slow to close a cancel request, as a pooler is. `closings` tells who hung up, in order. */
export async function startSlowCanceller(targetPort) {
  const closings = [];
  const server = createServer(async (client) => {
    const [first] = await once(client, 'data');
    const isCancel = first.length === 16;
    const target = connect(targetPort, '127.0.0.1');
    target.write(first);
    client.pipe(target);
    target.pipe(client, { end: !isCancel });
    if (!isCancel) return client.once('end', () => closings.push('session'));
    await once(target, 'end');
    await sleep(300);
    closings.push(client.readableEnded ? 'cancel, by the client' : 'cancel');
    client.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, closings, stop: () => once(server.close(), 'close') };
}

/** A loopback TCP relay. While it is frozen, connections stay open and nothing passes, as with a hung server. */
export async function startRelay(targetPort) {
  const sockets = new Set();
  let frozen = false;
  function forward(from, to) {
    sockets.add(from);
    from.on('data', (bytes) => to.write(bytes)).on('error', () => {});
    from.on('close', () => (sockets.delete(from), to.end()));
    if (frozen) from.pause();
  }
  const server = createServer({ noDelay: true }, (client) => {
    const target = connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    forward(client, target);
    forward(target, client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: server.address().port,
    freeze() {
      frozen = true;
      for (const socket of sockets) socket.pause();
    },
    thaw() {
      frozen = false;
      for (const socket of sockets) socket.resume();
    },
    stop() {
      for (const socket of sockets) socket.destroy();
      return once(server.close(), 'close');
    },
  };
}
