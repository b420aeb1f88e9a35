import type { Command } from 'commander';
import { describeAppBank } from '../../means/index.js';
import { watchChanges } from '../../platform/changes.js';
import { systemClock, type Clock } from '../../platform/clock.js';
import { requireNoLeap } from '../../platform/clock-leap.js';
import { loadConfig, type Config } from '../../platform/config.js';
import { hasEmbeddedDatabase } from '../../platform/creation.js';
import { sql, type Database } from '../../platform/database.js';
import { messageOf, OperatorError } from '../../platform/errors.js';
import { createLogger } from '../../platform/logger.js';
import { MASTER_KEY_SETTING, masterKeyFiles, readMasterKeyFile } from '../../platform/master-key.js';
import { openDatabase, type Platform } from '../../platform/platform.js';
import { pendingMigrations } from '../../platform/schema.js';
import { openSealer } from '../../platform/sealing.js';
import { readSetting } from '../../platform/settings.js';
import { checkAttributes } from './attributes.js';
import { checkCertificate, checkConfiguration } from './configuration.js';
import { checkAudit, checkBrokers, checkKeys, checkMasterKey } from './contents.js';
import { checkClock, checkDatabase, checkSchema } from './database.js';
import type { Diagnosis } from './diagnosis.js';
import { checkHsm } from './hsm.js';
import { checkRunningInstance } from './instance.js';
import { checkJobs } from './jobs.js';
import { printResult, table } from '../output.js';

const CHECKS = ['configuration', 'database', 'clock', 'schema', 'master key', 'keys', 'brokers', 'audit'] as const;
type Check = (typeof CHECKS)[number] | 'tls' | 'mtls' | 'app' | 'hsm' | 'attributes' | 'jobs';

export type Result = { check: Check } & Diagnosis;

/** Postgres itself then sees to it that the doctor changes nothing. */
function readOnly(db: Database): Database {
  const transaction: Database['transaction'] = (work) =>
    db.transaction((tx) => tx.query(sql`SET TRANSACTION READ ONLY`).then(() => work(tx)));
  return { ...db, transaction, query: (statement) => transaction((tx) => tx.query(statement)) };
}

class Examination {
  readonly results: Result[] = [];

  constructor(private readonly clock: Clock) {}

  /** A step that throws is reported under the check's name, and gives `undefined`. */
  async attempt<T>(check: Check, step: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      // The configuration's error lists its problems a line each.
      const [whole = '', ...items] = messageOf(error).split('\n  - ');
      for (const message of items.length > 0 ? items : [whole]) this.results.push({ check, status: 'error', message });
      return undefined;
    }
  }

  /** Returns whether the check found no error. */
  async check(check: Check, run: () => Promise<Diagnosis[]>): Promise<boolean> {
    const found = await this.attempt(check, run);
    this.results.push(...(found ?? []).map((diagnosis) => ({ check, ...diagnosis })));
    return found?.every(({ status }) => status !== 'error') ?? false;
  }

  async examine(config: Config): Promise<void> {
    const { tls, masterKey } = config;
    await this.check('configuration', () => checkConfiguration(config));
    if (tls) await this.check('tls', () => checkCertificate(tls, this.clock()));
    const second = config.mtls?.tls;
    if (second) await this.check('mtls', () => checkCertificate(second, this.clock()));
    const { bank } = config.app;
    if (bank) await this.check('app', async () => [{ status: 'ok', message: await describeAppBank(config, bank) }]);
    if (config.database.url || hasEmbeddedDatabase(config)) await this.examineDatabase(config);
    else this.warn('database', `There is no embedded database in ${config.home} yet. ftn-idp serve makes one.`);

    // Without a database to compare it with, the file can at least be read.
    const { file } = masterKeyFiles(config);
    if (masterKey.file && file && !this.results.some(({ check }) => check === 'master key'))
      await this.attempt('master key', () => readMasterKeyFile(file));
  }

  private warn(check: Check, message: string): void {
    this.results.push({ check, status: 'warning', message });
  }

  private async examineDatabase(config: Config): Promise<void> {
    const { clock } = this;
    const log = createLogger('silent', 'stderr');
    const writable = await this.attempt('database', () => openDatabase({ config, log, serving: true }));
    if (!writable) return;
    const db = readOnly(writable);
    try {
      if (!(await this.check('database', () => checkDatabase(db, config)))) return;
      await this.check('clock', () => checkClock(db, clock));
      if (!(await this.check('schema', () => checkSchema(db, config)))) return;
      const platform = await this.attempt('master key', async () => {
        if ((await pendingMigrations(db)).length > 0) return undefined;
        if (!(await readSetting(db, MASTER_KEY_SETTING)))
          return void this.warn('keys', 'There are no keys yet. They are made when a server starts.');
        const changes = watchChanges(db, log);
        return { config, clock, log, db, changes, sealer: await openSealer({ config, db, changes }) };
      });
      if (platform) await this.examineContents({ ...platform, close: () => db.close() }, writable);
    } finally {
      await db.close();
    }
  }

  private async examineContents(platform: Platform, writable: Database): Promise<void> {
    await this.attempt('clock', () => requireNoLeap(platform.db, platform.config));
    await this.check('master key', () => checkMasterKey(platform));
    await this.check('master key', () => checkRunningInstance(platform.config));
    await this.check('keys', () => checkKeys(platform));
    await this.check('hsm', () => checkHsm(platform, writable));
    await this.check('brokers', () => checkBrokers(platform));
    await this.check('attributes', () => checkAttributes(platform.db));
    await this.check('audit', () => checkAudit(platform));
    await this.check('jobs', () => checkJobs(platform.db));
  }
}

/** Never throws for a fault of the installation, and changes nothing but the note of a refused HSM PIN. */
export async function examine(env: NodeJS.ProcessEnv, clock: Clock): Promise<Result[]> {
  const examination = new Examination(clock);
  const config = await examination.attempt('configuration', () => loadConfig(env));
  if (config) await examination.examine(config);
  const { results } = examination;
  const skipped = CHECKS.filter((check) => !results.some((result) => result.check === check));
  return [
    ...results,
    ...skipped.map((check): Result => ({ check, status: 'skipped', message: 'Waits for the findings above.' })),
  ];
}

async function doctor(options: { json?: boolean }): Promise<void> {
  const results = await examine(process.env, systemClock);
  const errors = results.filter(({ status }) => status === 'error').length;
  const columns = {
    check: (result: Result) => result.check,
    status: (result: Result) => result.status,
    finding: (result: Result) => result.message,
  };
  printResult(options, { ok: errors === 0, checks: results }, table(results, columns, ''));
  if (errors > 0)
    throw new OperatorError(`Found ${errors === 1 ? 'an error' : `${errors} errors`}. Each finding says what to do.`);
}

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description("check the configuration, database, clock, keys and each broker's trust; changes nothing")
    .option('--json', 'print JSON')
    .action(doctor);
}
