import { watchChanges, type Changes } from './changes.js';
import { SECOND, systemClock, type Clock } from './clock.js';
import { withIssuer, type Config } from './config.js';
import { admitEmbedded, setUpDatabase, type CreationOptions } from './creation.js';
import { connectDatabase, type Database } from './database.js';
import { useEmbeddedPostgres } from './embedded/postgres.js';
import type { Logger } from './logger.js';
import { openSealer, type Sealer } from './sealing.js';
import { readSetting } from './settings.js';

/** Parts name what they need of this with `Pick`. */
export interface Platform {
  config: Config;
  clock: Clock;
  log: Logger;
  db: Database;
  changes: Changes;
  sealer: Sealer;
  close(): Promise<void>;
}

export interface PlatformOptions extends CreationOptions {
  log: Logger;
  clock?: Clock;
  /** A server's queries time out, and it follows changes until it is closed. */
  serving?: boolean;
  /** For a command that was told no address: take the issuer of the server that started last. */
  inheritIssuer?: boolean;
}

const SERVING_QUERY_TIMEOUT_MS = 5 * SECOND;

/** Connects without looking at the schema. Closing it also releases the embedded Postgres. */
export async function openDatabase(options: PlatformOptions): Promise<Database> {
  const { config, log, serving } = options;
  const { url, poolSize } = config.database;
  if (!url) admitEmbedded(options);
  const source = url ? { url, release: () => Promise.resolve() } : await useEmbeddedPostgres(config.home, log);
  const queryTimeoutMs = serving ? SERVING_QUERY_TIMEOUT_MS : undefined;
  const db = connectDatabase({ ...source, poolSize, log, queryTimeoutMs });
  try {
    await db.requireSessions();
    return db;
  } catch (error) {
    await db.close();
    throw error;
  }
}

export async function openPlatform(options: PlatformOptions): Promise<Platform> {
  const { log, clock = systemClock } = options;
  const db = await openDatabase(options);
  try {
    await setUpDatabase(db, options, options.config.database.autoMigrate);
    const inherited = options.inheritIssuer && (await readSetting<string>(db, 'issuer'));
    const config = inherited ? withIssuer(options.config, inherited) : options.config;
    const changes = watchChanges(db, log);
    const sealer = await openSealer({ config, db, changes });
    if (options.serving) changes.start();
    return { config, clock, log, db, changes, sealer, close: () => changes.stop().then(() => db.close()) };
  } catch (error) {
    await db.close();
    throw error;
  }
}
