import type { Catalogue, TraceViewer } from '../login/error-pages.js';
import type { LoginExtension } from '../login/extension.js';
import type { Middleware, Router } from '../platform/http/context.js';
import type { AutoLoginParts } from './auto-login.js';
import { addBankRoutes, type SimulatedBankParts } from './bank/routes.js';
import type { DemoBrokerParts } from './demo/broker.js';
import { addDemoRoutes } from './demo/routes.js';
import type { DoorSandboxParts, SandboxDoor, TestableDoor } from './door.js';
import { addFrontPage } from './front-page.js';
import { createLoginExtension } from './login-extension.js';
import { sandboxProblems } from './problems.js';
import { createStrangerKey } from './scenarios/forgery.js';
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

type Parts = Omit<DoorSandboxParts, 'strangerKey'> & AutoLoginParts & DemoBrokerParts & SimulatedBankParts;

function openDoorSandboxes(parts: Parts, doors: readonly TestableDoor[]): Promise<SandboxDoor[]> {
  const doorParts = { ...parts, strangerKey: createStrangerKey(parts) };
  return Promise.all(
    doors.map(async (door) => ({
      ...(await door.sandbox(doorParts)),
      protocol: door.protocol,
      title: door.title,
      demo: await door.demo(),
    })),
  );
}

export async function openSandbox(parts: Parts, testableDoors: readonly TestableDoor[]): Promise<Sandbox> {
  const doors = await openDoorSandboxes(parts, testableDoors);
  const traces = createTraces(
    parts,
    doors.map((door) => door.traceRules),
  );
  const problems = doors.reduce<Catalogue[string]>((all, door) => ({ ...all, ...door.problems }), sandboxProblems);
  return {
    extension: createLoginExtension(parts, doors),
    traceViewer: traces.viewer,
    catalogue: { 'Fault scenarios, automatic logins and the demo: test mode only': problems },
    hurry: () => doors.forEach((door) => door.hurry?.()),

    async middleware(ctx, next) {
      await next();
      for (const door of doors) if (!ctx.state.refusal) await door.alterResponse?.(ctx);
      // Before the response leaves, so that its error_uri works at once.
      if (ctx.state.refusal) await traces.record(ctx, ctx.state.refusal);
    },

    addRoutes(router) {
      addFrontPage(router, parts, doors);
      addDemoRoutes(router, parts, doors);
      if (!parts.config.app.bank) addBankRoutes(router, parts);
    },
  };
}
