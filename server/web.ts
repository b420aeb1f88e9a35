import KoaRouter from '@koa/router';
import Koa from 'koa';
import type { Core } from './app.js';
import { followDefinitions } from './attributes/store.js';
import { openBrokerDirectory } from './brokers/directory.js';
import { DOORS } from './doors/index.js';
import { openDoors } from './doors/open.js';
import { startJobs } from './jobs/runner.js';
import { scheduledJobs } from './jobs/schedule.js';
import { openKeyRing } from './keys/keys.js';
import { activationProblems } from './login/activation/problems.js';
import { addActivationRoutes } from './login/activation/routes.js';
import { createLogin } from './login/entrance.js';
import { addErrorRoutes, sendErrorPage, type Catalogue } from './login/error-pages.js';
import { NO_EXTENSION } from './login/extension.js';
import { openFailureLimit } from './login/failure-limit.js';
import { addHandoverRoute } from './login/handover.js';
import { rememberMoves } from './login/just-moved.js';
import { addLogoutPageRoute } from './login/logout-page.js';
import type { Means } from './login/means.js';
import { addNoticeRoute, openNoticeBoard } from './login/notice.js';
import { createPages, serveAsset } from './login/pages.js';
import { admissionProblems, brokerProblems, outcomeProblems, pageProblems } from './login/problems.js';
import { addLoginRoutes } from './login/routes.js';
import { startManagement, type Management } from './management/server.js';
import type { PublicListeners } from './management/upkeep-metrics.js';
import { openMeans } from './means/index.js';
import type { BankLink } from './means/parts.js';
import { createEvents } from './platform/events.js';
import { listenForCertificates } from './platform/http/client-certificate.js';
import type { RequestState } from './platform/http/context.js';
import { securityHeaders } from './platform/http/headers.js';
import { listen, type Listener } from './platform/http/listener.js';
import { refuseUnrouted, underIssuerPath } from './platform/http/mount.js';
import { guardProxies } from './platform/http/proxy-guard.js';
import { catchRefusals } from './platform/http/refusals.js';
import { traceRequests } from './platform/http/tracing.js';
import { generalProblems } from './platform/problems.js';
import { readSetting, writeSetting } from './platform/settings.js';

function catalogueWith(ofDoors: Catalogue, means: Means[]): Catalogue {
  const ofMeans = means.flatMap(({ problems = {} }) => Object.entries(problems));
  return {
    'The broker: shown as a page, or returned by the token endpoint': brokerProblems,
    ...ofDoors,
    'What a request asks for, in any protocol: returned to the broker': admissionProblems,
    'Logins that end without an identification: returned to the broker': outcomeProblems,
    'The login pages': { ...pageProblems, ...activationProblems, ...Object.fromEntries(ofMeans) },
    'Any request': generalProblems,
  };
}

const EXPIRING_TABLES = [
  'logins',
  'used_ids',
  'invitations',
  'login_failures',
  'blocked_addresses',
  'sandbox_traces',
  'sandbox_demo_runs',
  ...DOORS.flatMap((door) => door.expiringTables),
];

export interface Web extends Pick<Listener, 'reloadCertificate'> {
  /** Answers the requests under way, then stops. */
  close(): Promise<void>;
}

/** Builds the server's parts on the core, wires them, and listens. */
export async function startWeb(core: Core): Promise<Web> {
  const { config, log, db } = core;
  const [keyRing, directory, definitions, notices, failureLimit, pages] = await Promise.all([
    openKeyRing(core),
    openBrokerDirectory(core),
    followDefinitions(core),
    openNoticeBoard(core),
    openFailureLimit(core),
    createPages(core),
  ]);
  const simulatedBank = async (): Promise<BankLink> =>
    (await import('./sandbox/bank/link.js')).linkToSimulatedBank(config);
  const means = await openMeans({ ...core, keyRing, pages, ...(config.mode === 'test' && { simulatedBank }) });
  const base = { ...core, keyRing, directory, means, notices, failureLimit, pages, events: createEvents() };

  const sandbox =
    config.mode === 'test' ? await (await import('./sandbox/sandbox.js')).openSandbox(base, DOORS) : undefined;
  const extension = sandbox?.extension ?? NO_EXTENSION;
  const loginParts = { ...base, extension, justMoved: rememberMoves(core.clock) };
  const parts = { ...loginParts, definitions, login: createLogin(loginParts) };

  const admin = config.admin && (await import('./admin/server.js'));

  const router = new KoaRouter<RequestState>({ sensitive: true });
  const doors = await openDoors(router, parts);
  addLoginRoutes(router, { ...parts, doors: doors.fronts });
  addErrorRoutes(router, {
    ...parts,
    catalogue: { ...catalogueWith(doors.catalogue, means), ...admin?.catalogue, ...sandbox?.catalogue },
    traceViewer: sandbox?.traceViewer,
  });
  sandbox?.addRoutes(router);
  addHandoverRoute(router, parts);
  addActivationRoutes(router, parts);
  addLogoutPageRoute(router, parts);
  addNoticeRoute(router, notices);
  for (const asset of pages.assets) serveAsset(router, asset);

  const app = new Koa<RequestState>().use(traceRequests(parts)).use(securityHeaders(config));
  if (sandbox) app.use(sandbox.middleware);
  app
    .use(catchRefusals(log, (ctx, refusal) => sendErrorPage(parts, ctx, refusal)))
    .use(guardProxies(core))
    .use(underIssuerPath(config))
    .use(router.routes())
    .use(refuseUnrouted(router));
  app.on('error', (err: unknown) => log.debug({ err }, 'a connection failed'));

  let serving = false;
  const expiring = [...EXPIRING_TABLES, ...means.flatMap(({ expiringTables = [] }) => expiringTables)];
  const jobs = await startJobs(core, scheduledJobs(core, expiring));
  let management: Management | undefined;
  const listeners: Listener[] = [];
  const publicListeners: PublicListeners = {};

  async function close(): Promise<void> {
    serving = false;
    sandbox?.hurry();
    await Promise.all(listeners.map((listener) => listener.close()));
    await Promise.all([management?.close(), jobs.stop()]);
  }

  try {
    management = await startManagement({ ...parts, jobs, publicListeners, isServing: () => serving });
    publicListeners.tls = await listen(config, app.callback());
    listeners.push(publicListeners.tls);
    if (config.mtls) {
      publicListeners.mtls = await listenForCertificates(config, config.mtls, app.callback());
      listeners.push(publicListeners.mtls);
    }
    if (admin && config.admin) listeners.push(await admin.startAdminApi(parts, config.admin));
    if ((await readSetting(db, 'issuer')) !== config.issuer) await writeSetting(db, 'issuer', config.issuer);
  } catch (error) {
    await close();
    throw error;
  }
  serving = true;
  return {
    close,
    reloadCertificate: async () => void (await Promise.all(listeners.map((each) => each.reloadCertificate()))),
  };
}
