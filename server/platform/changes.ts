import { sql, type Queryable } from './database.js';
import type { Logger } from './logger.js';

/**
 * Keeps in-memory copies of small tables current. A trigger counts each table's changes in `revisions`, and this
 * polls the counts. Unlike LISTEN, polling misses nothing when a connection is lost.
 */
export interface Changes {
  /** Runs `reload` now, and after every change to the table. A reload that fails is tried again. */
  follow(table: string, reload: () => Promise<void>): Promise<void>;
  /** Resolves when all changes committed before the call have been loaded. Never rejects. */
  catchUp(): Promise<void>;
  start(): void;
  stop(): Promise<void>;
}

const POLL_INTERVAL_MS = 400;

export function watchChanges(db: Queryable, log: Logger): Changes {
  const followers: { table: string; reload: () => Promise<void>; seen?: string }[] = [];
  let running = Promise.resolve();
  let queued: Promise<void> | undefined;
  let timer: NodeJS.Timeout | undefined;
  let failing = false;

  async function readRevisions(): Promise<Map<string, string>> {
    const rows = await db.query<{ name: string; revision: string }>(sql`SELECT name, revision FROM revisions`);
    return new Map(rows.map((row) => [row.name, row.revision]));
  }

  async function poll(): Promise<void> {
    const errors: unknown[] = [];
    const keep = (error: unknown): void => void errors.push(error);
    const revisions = await readRevisions().catch(keep);
    for (const follower of revisions ? followers : []) {
      const revision = revisions?.get(follower.table);
      if (revision !== follower.seen) await follower.reload().then(() => (follower.seen = revision), keep);
    }
    if (errors.length > 0 && !failing)
      log.error({ err: errors[0] }, 'cannot follow changes to keys, brokers or settings');
    if (errors.length === 0 && failing) log.info('following changes again');
    failing = errors.length > 0;
  }

  function catchUp(): Promise<void> {
    // The running poll may have read too early, so callers share the one after it.
    queued ??= running.then(() => {
      queued = undefined;
      return (running = poll());
    });
    return queued;
  }

  return {
    catchUp,
    async follow(table, reload) {
      const seen = (await readRevisions()).get(table);
      await reload();
      followers.push({ table, reload, seen });
    },
    start() {
      timer = setInterval(() => void catchUp(), POLL_INTERVAL_MS);
    },
    async stop() {
      clearInterval(timer);
      await (queued ?? running);
    },
  };
}
