import type { Keys } from '../keys/keys.js';
import type { Catalogue, TraceViewer } from '../login/error-pages.js';
import type { LoginExtension } from '../login/extension.js';
import { exchangeOf } from '../doors/oidc/adapter.js';
import type { Middleware, Router } from '../platform/http/context.js';
import { PATHS } from '../platform/paths.js';
import type { Platform } from '../platform/platform.js';
import type { AnswerParts } from '../doors/saml/answers.js';
import type { AutoLoginParts } from './auto-login.js';
import { adaptDiscovery } from '../doors/oidc/sandbox/back-channel-name.js';
import type { DemoBrokerParts } from './demo/broker.js';
import { addDemoRoutes } from './demo/routes.js';
import { addFrontPage } from './front-page.js';
import { createLoginExtension } from './login-extension.js';
import { sandboxProblems } from './problems.js';
import { createStrangerKey } from './scenarios/forgery.js';
import { createTokenFaults } from '../doors/oidc/sandbox/token-response.js';
import { createTraces } from './traces.js';

/** All that test mode adds to the server. */
export interface Sandbox {
  extension: LoginExtension;
  traceViewer: TraceViewer;
  catalogue: Catalogue;
  /** Goes outside the error handler, so that it sees every finished response. */
  middleware: Middleware;
  addRoutes(router: Router): void;
  /** Call when the server begins to stop, so that no scenario holds it up. */
  hurry(): void;
}

type Parts = Pick<Platform, 'db' | 'log'> & AnswerParts & AutoLoginParts & DemoBrokerParts & { keys: Keys };

export function createSandbox(given: Parts): Sandbox {
  const parts = { ...given, strangerKey: createStrangerKey(given) };
  const traces = createTraces(parts);
  const tokenFaults = createTokenFaults(parts);
  return {
    extension: createLoginExtension(parts),
    traceViewer: traces.viewer,
    catalogue: { 'Fault scenarios, automatic logins and the demo: test mode only': sandboxProblems },
    hurry: () => tokenFaults.hurry(),

    async middleware(ctx, next) {
      await next();
      if (ctx.routerPath === PATHS.discovery && !ctx.state.refusal) adaptDiscovery(ctx, parts.config);
      if (ctx.routerPath === PATHS.token && !ctx.state.refusal) await tokenFaults.apply(ctx, exchangeOf(ctx));
      // Before the response leaves, so that its error_uri works at once.
      if (ctx.state.refusal) await traces.record(ctx, ctx.state.refusal);
    },

    addRoutes(router) {
      addFrontPage(router, parts);
      addDemoRoutes(router, parts);
    },
  };
}
