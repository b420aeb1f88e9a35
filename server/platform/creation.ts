import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Config } from './config.js';
import type { Database } from './database.js';
import { OperatorError } from './errors.js';
import { placeOf } from './postgres/url.js';
import { prepareSchema, stampedMode } from './schema.js';

/** A command that has lost its environment finds no database, and must not make one unnoticed. */
export interface CreationOptions {
  config: Config;
  /** Refuse, where a database would have to be made. */
  mustExist?: boolean;
  /** Gets a sentence for the operator when one is made. */
  onCreate?: (note: string) => void;
}

const LOST_ENVIRONMENT = "Give the command the servers' environment and folder, which cron and sudo do not pass on.";

const embeddedFolder = ({ home }: Config): string => join(home, '.data', 'postgres');

export const hasEmbeddedDatabase = (config: Config): boolean => existsSync(embeddedFolder(config));

/** Comes before the embedded Postgres is touched. */
export function admitEmbedded({ config, mustExist, onCreate }: CreationOptions): void {
  if (hasEmbeddedDatabase(config)) return;
  const folder = embeddedFolder(config);
  if (mustExist)
    throw new OperatorError(`DATABASE_URL is not set, and there is no database in ${folder}. ${LOST_ENVIRONMENT}`);
  onCreate?.(`Creating a new test database in ${folder}, because DATABASE_URL is not set.`);
}

/** `prepareSchema`, which also makes an empty database ours. Returns the migrations that it applied. */
export async function setUpDatabase(db: Database, options: CreationOptions, mayMigrate: boolean): Promise<string[]> {
  const { config, mustExist, onCreate } = options;
  const { mode } = config;
  const isNew = !(await stampedMode(db));
  if (isNew && mustExist) {
    throw new OperatorError(
      `The database at ${placeOf(db.url)} has not been set up for ftn-idp. Check DATABASE_URL; for a new one, run: ftn-idp migrate`,
    );
  }
  const applied = await prepareSchema(db, mode, mayMigrate);
  if (isNew && config.database.url) {
    const advice = mode === 'test' ? ' Production needs an empty database and FTN_MODE=production.' : '';
    onCreate?.(`Created a new ${mode} database at ${placeOf(db.url)}. It keeps ${mode} mode for good.${advice}`);
  }
  return applied;
}
