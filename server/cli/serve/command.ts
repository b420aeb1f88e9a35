import { isatty } from 'node:tty';
import type { Command } from 'commander';
import { TEST_CODE, TEST_IDENTITIES, TEST_PASSWORD } from '../../../seeds/identities.js';
import { openCore } from '../../app.js';
import { OIDC_PATHS } from '../../doors/index.js';
import { requireUsableKeys } from '../../keys/storage.js';
import { SECOND } from '../../platform/clock.js';
import type { Config } from '../../platform/config.js';
import { createLogger, type Logger } from '../../platform/logger.js';
import { PATHS } from '../../platform/paths.js';
import type { Web } from '../../web.js';
import { details, printNote } from '../output.js';
import { keepHeapSmall } from './heap.js';
import { loadServerConfig, TLS_REMEDY } from './preflight.js';
import { STOP_SIGNALS } from '../run.js';

/** A stop that a silent database holds up for longer than this ends the process anyway. */
const STOP_LIMIT_MS = 20 * SECOND;

function announce({ mode, issuer, baseUrl, host, port }: Config, log: Logger): void {
  if (mode === 'production') return void process.stderr.write(`ftn-idp is ready in production mode at ${issuer}\n`);
  log.debug({ issuer, host, port }, 'listening');
  const pointers = details({
    '  Demo': baseUrl + PATHS.demo,
    '  Test login': `username ${TEST_IDENTITIES[0]?.username}, password ${TEST_PASSWORD}, code ${TEST_CODE}`,
    '  Discovery': baseUrl + OIDC_PATHS.discovery,
  });
  process.stdout.write(`\nftn-idp is ready in test mode at ${issuer}\n\n${pointers}\n\n`);
}

/** Log rotation and certificate renewal send SIGHUP to a service. Elsewhere it means that the terminal has closed. */
function reloadsOnHangup({ mode }: Config): boolean {
  return mode === 'production' && ![0, 1, 2].some(isatty);
}

async function reload({ tls, mtls }: Config, log: Logger, web?: Web): Promise<void> {
  if (!(tls ?? mtls?.tls) || !web) return log.info('SIGHUP: there is no TLS certificate to reload');
  try {
    await web.reloadCertificate();
    log.info('SIGHUP: read the TLS certificate again');
  } catch (err) {
    log.error({ err }, 'SIGHUP: the TLS certificate in use stays');
  }
}

function stopRequested(config: Config): Promise<void> {
  const signals = STOP_SIGNALS.filter((signal) => signal !== 'SIGHUP' || !reloadsOnHangup(config));
  // Not `once`: npm passes Ctrl-C on, so the signal can come twice.
  return new Promise((resolve) => signals.forEach((signal) => process.on(signal, () => resolve())));
}

async function serve({ setup }: { setup?: string }): Promise<void> {
  keepHeapSmall();
  const config = await loadServerConfig(process.env);
  const log = createLogger(config.logLevel, 'stdout');
  if (config.mode === 'production' && !config.tls && config.trustedProxies.length === 0) {
    log.warn(`Serving plain HTTP on loopback, where all people share one limit on failed logins; ${TLS_REMEDY}.`);
  }
  // Libraries write their warnings here. In the log they stay JSON lines.
  console.warn = (message: unknown) => log.warn(String(message));
  const stopping = stopRequested(config);
  let web: Web | undefined;
  if (reloadsOnHangup(config)) process.on('SIGHUP', () => void reload(config, log, web));

  const core = await openCore({ config, log, serving: true, onCreate: printNote });
  try {
    await core.hsm?.connect();
    // The first start makes keys on other threads while the server's code loads.
    const [{ startWeb }, { keys }] = await Promise.all([import('../../web.js'), core.keys.ensure()]);
    await requireUsableKeys(core, keys);
    if (setup !== undefined) await (await import('./setup.js')).applySetup(core, setup);
    web = await startWeb(core);
    announce(config, log);
    await stopping;
    log.info('stopping');
    setTimeout(() => void core.db.abandon().finally(() => process.exit(1)), STOP_LIMIT_MS).unref();
    await web.close();
  } finally {
    await core.close();
  }
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the identity provider until it is stopped')
    .option('--setup <file>', 'a JSON file of brokers and users to add, or to bring up to date, first')
    .action(serve);
}
