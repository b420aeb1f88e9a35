import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { oldestUnsealed, readEnds } from '../../audit/chain.js';
import { openMac } from '../../audit/mac.js';
import { createRecorder } from '../../audit/recorder.js';
import { createBrokers } from '../../brokers/brokers.js';
import { brokerWarnings, healthOf } from '../../brokers/warnings.js';
import { BROKER_KINDS, staleMetadataWarning } from '../../doors/index.js';
import { requireUsableJobTables } from '../../jobs/tables.js';
import { keyProblems } from '../../keys/health.js';
import { createKeys } from '../../keys/keys.js';
import { openKeyRing } from '../../keys/ring.js';
import { lackedAlgorithms } from '../../keys/storage.js';
import { DAY, later, MINUTE, SECOND, type Clock } from '../../platform/clock.js';
import { clocksAgree, describeSkew, measureSkew, skewMeter, WrongClock } from '../../platform/clock-skew.js';
import { EXAMPLE_BANK_NAME, isLoopbackHost, type Config } from '../../platform/config.js';
import { sql, type Database, type Queryable } from '../../platform/database.js';
import { messageOf } from '../../platform/errors.js';
import { readOperatorFile } from '../../platform/files.js';
import type { Platform } from '../../platform/platform.js';
import { obstacleToWriting } from '../../platform/postgres/writable.js';
import { countStale } from '../../platform/reseal.js';
import { pendingMigrations, prepareSchema } from '../../platform/schema.js';
import { SEALED_COLUMNS } from '../keys/master.js';
import { pendingChanges } from '../migrate/command.js';
import { formatTime } from '../output.js';

export interface Diagnosis {
  status: 'ok' | 'warning' | 'error' | 'skipped';
  /** Of a problem: the cause and the remedy. */
  message: string;
}

type Rule = [applies: unknown, status: 'warning' | 'error', message: string];

const MAX_FILE_BYTES = 1024 * 1024;
const CLOCK_WARNING_MS = 2 * SECOND;

function diagnose(rules: Rule[], whenWell: string): Diagnosis[] {
  const problems = rules.filter(([applies]) => applies).map(([, status, message]) => ({ status, message }));
  return problems.length > 0 ? problems : [{ status: 'ok', message: whenWell }];
}

export async function checkConfiguration(config: Config): Promise<Diagnosis[]> {
  const production = config.mode === 'production';
  const isPlain = production && !config.tls && config.trustedProxies.length === 0;
  if (config.bank.logoFile) await readOperatorFile(config.bank.logoFile, MAX_FILE_BYTES);
  return diagnose(
    [
      [
        isPlain,
        // A server starts on loopback all the same, and nowhere else.
        isLoopbackHost(config.host) ? 'warning' : 'error',
        'Nothing provides TLS. Set FTN_TLS_CERT_FILE and FTN_TLS_KEY_FILE, or name the proxy in FTN_TRUSTED_PROXIES.',
      ],
      [
        isPlain && config.admin && !isLoopbackHost(config.admin.host),
        'error',
        'The admin API would serve plain HTTP beyond this machine. Provide TLS, or set FTN_ADMIN_HOST to 127.0.0.1.',
      ],
      [
        production && config.bank.name === EXAMPLE_BANK_NAME,
        'warning',
        `Customers see the example name ${EXAMPLE_BANK_NAME}. Set FTN_BANK_NAME.`,
      ],
      [
        production && config.failedLoginLimit === 0,
        'warning',
        'Failed logins are not limited by address. Unset FTN_FAILED_LOGIN_LIMIT, unless the proxy limits them.',
      ],
    ],
    `${production ? 'Production' : 'Test'} mode, with the issuer ${config.issuer}.`,
  );
}

export async function checkCertificate(tls: NonNullable<Config['tls']>, now: Date): Promise<Diagnosis[]> {
  const [cert, key] = [
    await readOperatorFile(tls.certFile, MAX_FILE_BYTES),
    await readOperatorFile(tls.keyFile, MAX_FILE_BYTES),
  ];
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    const message = `TLS cannot use the files (${messageOf(error)}). Give a PEM certificate and the key that belongs to it.`;
    return [{ status: 'error', message }];
  }
  const expiry = new Date(new X509Certificate(cert).validTo);
  const valid = `The certificate is valid until ${formatTime(expiry)}.`;
  return diagnose(
    [
      [
        expiry < later(now, 14 * DAY),
        expiry < now ? 'error' : 'warning',
        `${valid} Renew it, and restart the servers or send them SIGHUP.`,
      ],
    ],
    valid,
  );
}

export async function checkDatabase(db: Queryable, { mode }: Config): Promise<Diagnosis[]> {
  const [server] = await db.query<{ version: string; durable: boolean }>(sql`
    SELECT split_part(current_setting('server_version'), ' ', 1) AS version,
      current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS durable`);
  const obstacle = await obstacleToWriting(db);
  if (obstacle) return [{ status: 'error', message: obstacle }];
  return diagnose(
    [
      [
        mode === 'production' && !server?.durable,
        'warning',
        'A crash of Postgres can lose audit records and let a code be used again. Turn on fsync and synchronous_commit.',
      ],
    ],
    `Postgres ${server?.version} answers.`,
  );
}

export async function checkClock(db: Queryable, clock: Clock): Promise<Diagnosis[]> {
  const skewMs = await measureSkew(db, clock);
  return diagnose(
    [
      clocksAgree(skewMs)
        ? [Math.abs(skewMs) > CLOCK_WARNING_MS, 'warning', describeSkew(skewMs)]
        : [true, 'error', new WrongClock(skewMs).message],
    ],
    "This machine's clock agrees with the database's.",
  );
}

export async function checkSchema(db: Database, { mode, database }: Config): Promise<Diagnosis[]> {
  // With nothing to migrate, this only compares the database's mode with ours.
  if ((await pendingMigrations(db)).length === 0) await prepareSchema(db, mode, false);
  await requireUsableJobTables(db);
  const pending = await pendingChanges(db);
  return diagnose(
    [
      [
        pending.length > 0,
        database.autoMigrate ? 'warning' : 'error',
        `Migrations are pending: ${pending.join(', ')}. Run: ftn-idp migrate`,
      ],
    ],
    'The schema is up to date.',
  );
}

export async function checkMasterKey({ db, sealer }: Platform): Promise<Diagnosis[]> {
  const stale = await countStale(db, sealer, SEALED_COLUMNS);
  return diagnose(
    [[stale > 0, 'warning', 'A change of the master key is unfinished. Run: ftn-idp keys change-master-key']],
    `The key with the ID ${sealer.masterKeyId()} is the one that seals this database.`,
  );
}

export async function checkKeys(platform: Platform): Promise<Diagnosis[]> {
  const clockSkew = skewMeter(platform.db, platform.clock);
  const stored = await createKeys({ ...platform, clockSkew, audit: await createRecorder(platform) }).read();
  // Unseals every private key.
  await openKeyRing(platform);
  const problems = keyProblems(stored, platform.config, platform.clock());
  const stale = staleMetadataWarning(stored.statements, platform.config, lackedAlgorithms(stored.keys));
  if (stale) problems.push({ severity: 'warning', message: stale });
  return diagnose(
    problems.map(({ severity, message }) => [true, severity, message]),
    'Every purpose has an active and a next key, and they unseal.',
  );
}

export async function checkBrokers(platform: Platform): Promise<Diagnosis[]> {
  const now = platform.clock();
  const audit = await createRecorder(platform);
  const records = await createBrokers({ ...platform, audit, brokerKinds: BROKER_KINDS }).list();
  if (records.length === 0) return [{ status: 'warning', message: 'There is no broker. Run: ftn-idp brokers add' }];
  return records.flatMap((record): Diagnosis[] => {
    const { broker, alert } = record;
    if (broker.status === 'suspended') return [{ status: 'skipped', message: `${broker.id}: Suspended.` }];
    const status = healthOf(record, now) === 'untrusted' ? 'error' : 'warning';
    const failing = `Refreshes have failed since ${alert && formatTime(alert.since)}. ${alert?.message}`;
    const rules = brokerWarnings(record, now).map((warning): Rule => [true, status, warning]);
    const mayOmitService: Rule = [
      platform.config.mode === 'production' && !broker.requireSpname && !record.kind.isOutsideProfile,
      'warning',
      'The broker need not send the name of the service, so a person may approve without seeing who asks. Once it ' +
        `sends the name and the type, run: ftn-idp brokers update ${broker.id} --require-spname`,
    ];
    const trusted = broker.trustedUntil ? `Trusted until ${formatTime(broker.trustedUntil)}.` : 'Trusted.';
    return diagnose([...rules, [alert, status, failing], mayOmitService], trusted).map((each) => ({
      ...each,
      message: `${broker.id}: ${each.message}`,
    }));
  });
}

export async function checkAudit({ db, sealer, clock }: Platform): Promise<Diagnosis[]> {
  if (!(await readEnds(db, await openMac(sealer))))
    return [{ status: 'error', message: 'The audit chain has been changed. Run: ftn-idp audit verify' }];
  const since = await oldestUnsealed(db);
  return diagnose(
    [
      [
        since && later(since, 5 * MINUTE) < clock(),
        'warning',
        `Records have waited to be sealed since ${since && formatTime(since)}. Check that a server runs, and its log.`,
      ],
    ],
    'Sealing keeps up. To check the records themselves, run: ftn-idp audit verify',
  );
}
