import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { SECOND } from '../clock.js';
import { retire } from './retire.js';
import { beginSession, type Settings } from './session.js';
import { placeOf } from './url.js';

export interface PoolOptions {
  url: string;
  /** Shown in `pg_stat_activity`. */
  name: string;
  size: number;
  /** 0 keeps idle connections. */
  idleMs: number;
  /** Postgres cancels a statement after this. Without it, statements may take any time. */
  statementTimeoutMs?: number;
  settings?: Settings;
}

type Release = (failure?: Error | boolean) => void;
type Connected = (error: Error | undefined, client: pg.PoolClient | undefined, release: Release) => void;

const CONNECT_TIMEOUT_MS = 5 * SECOND;
/** Postgres gives up first, because its answer tells that nothing was committed, and silence does not. */
const ANSWER_MARGIN_MS = SECOND;
/** A connection that has not answered a cancellation by then is taken for lost. */
const RETIRE_PATIENCE_MS = 5 * SECOND;
const CUT_PATIENCE_MS = SECOND;

function timeouts(statementMs: number | undefined): Settings {
  return statementMs ? { statement_timeout: statementMs, idle_in_transaction_session_timeout: 6 * statementMs } : {};
}

/**
 * The source of all our connections, knex's and BullMQ's too. pg's own pool replaces a failed connection at once,
 * though its backend may live on. Here it keeps its place until the backend has gone, so `size` holds in Postgres.
 */
export class Pool extends pg.Pool {
  private readonly sockets: Set<Socket>;
  private readonly clients = new Set<pg.Client>();
  private readonly retirements = new WeakMap<pg.Client, Promise<void>>();
  /** Not reused, since a session can stay read-only after its database has become writable. */
  private readonly readOnly: WeakSet<pg.ClientBase>;

  constructor({ url, name, size, idleMs, statementTimeoutMs, settings }: PoolOptions) {
    placeOf(url);
    const sockets = new Set<Socket>();
    const readOnly = new WeakSet<pg.ClientBase>();
    super({
      connectionString: url,
      application_name: name,
      max: size,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10 * SECOND,
      idleTimeoutMillis: idleMs,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: statementTimeoutMs && statementTimeoutMs + ANSWER_MARGIN_MS,
      stream() {
        const socket = new Socket().once('close', () => sockets.delete(socket));
        sockets.add(socket);
        return socket;
      },
      // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it; its types do not say so
      async onConnect(client) {
        const session = await beginSession(client, { ...timeouts(statementTimeoutMs), ...settings });
        if (session.readOnly) readOnly.add(client);
      },
    });
    this.sockets = sockets;
    this.readOnly = readOnly;
    // The query that uses a connection reports its loss; without listeners it would end the process.
    this.on('error', () => undefined);
    this.on('connect', (client) => this.clients.add(client.on('error', () => undefined)));
    this.on('remove', (client) => this.clients.delete(client));
  }

  override connect(): Promise<pg.PoolClient>;
  override connect(callback: Connected): void;
  override connect(callback?: Connected): Promise<pg.PoolClient> | void {
    const connecting = super.connect().then((client) => this.retireOnFailure(client));
    if (!callback) return connecting;
    connecting.then(
      (client) => callback(undefined, client, (failure) => client.release(failure)),
      (error: Error) => callback(error, undefined, () => undefined),
    );
  }

  /** Unlike `end`, does not wait for running work: cancels it, and has dropped every connection within a second. */
  async cut(): Promise<void> {
    if (!this.ending) void this.end();
    const retired = Promise.all([...this.clients].map((client) => this.retireOnce(client)));
    await Promise.race([retired, sleep(CUT_PATIENCE_MS, undefined, { ref: false })]);
    for (const socket of this.sockets) socket.destroy();
  }

  private retireOnce(client: pg.Client): Promise<void> {
    const retirement = this.retirements.get(client) ?? retire(client, RETIRE_PATIENCE_MS);
    this.retirements.set(client, retirement);
    return retirement;
  }

  private retireOnFailure(client: pg.PoolClient): pg.PoolClient {
    const release = client.release.bind(client);
    client.release = (failure) => {
      // BullMQ takes every listener off a connection that it gives back.
      if (client.listenerCount('error') === 0) client.on('error', () => undefined);
      if (failure || this.readOnly.has(client)) void this.retireOnce(client).then(() => release(true));
      else release();
    };
    return client;
  }
}
