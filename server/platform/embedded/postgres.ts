import { join } from 'node:path';
import pg from 'pg';
import { readOrCreateSecretFile } from '../files.js';
import type { Logger } from '../logger.js';
import { randomToken } from '../random.js';
import { Cluster, DATABASE_USER } from './cluster.js';
import { withProcessLock } from './process-lock.js';

export interface EmbeddedPostgres {
  url: string;
  /** Stops Postgres unless another process still uses it. */
  release: () => Promise<void>;
}

/** Each process that uses the database shares this advisory lock; one that can take it alone is the last. */
const IN_USE_LOCK = 0x66746e2d696470n;

export async function useEmbeddedPostgres(home: string, log: Logger): Promise<EmbeddedPostgres> {
  const folder = join(home, '.data');
  const password = await readOrCreateSecretFile(join(folder, 'postgres.password'), randomToken);
  const cluster = new Cluster(folder);
  const exclusively = <T>(work: () => Promise<T>): Promise<T> => withProcessLock(join(folder, 'postgres.lock'), work);
  let lease: pg.Client;
  let released = false;

  async function attach(): Promise<string> {
    const url = `postgres://${DATABASE_USER}:${password}@127.0.0.1:${await cluster.ensureRunning(password)}/postgres`;
    const client = new pg.Client({ connectionString: url, application_name: 'ftn-idp lease' });
    client.on('error', () => undefined);
    await client.connect();
    await client.query('SELECT pg_advisory_lock_shared($1)', [IN_USE_LOCK]);
    lease = client.once('end', reattachSoon);
    return url;
  }

  function reattachSoon(): void {
    setTimeout(() => {
      if (released) return;
      log.warn('the embedded Postgres went away; starting it again');
      exclusively(async () => released || (await attach())).catch(reattachSoon);
    }, 500).unref();
  }

  async function release(): Promise<void> {
    if (released) return;
    released = true;
    await exclusively(async () => {
      const isLast = await lease
        .query<{ alone: boolean }>('SELECT pg_try_advisory_lock($1) AS alone', [IN_USE_LOCK])
        .then(
          ({ rows }) => rows[0]?.alone,
          () => true,
        );
      await lease.end();
      if (isLast) await cluster.stop();
    });
  }

  return { url: await exclusively(attach), release };
}
