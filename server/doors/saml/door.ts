import type { FrontDoor } from '../../login/identification.js';
import type { Context, Router } from '../../platform/http/context.js';
import { PATHS } from '../../platform/paths.js';
import type { SamlReply } from './answers.js';
import type { Endpoints, SamlParts } from './endpoints.js';
import { samlProblems } from './problems.js';

export interface SamlDoor extends FrontDoor<SamlReply> {
  addRoutes(router: Router): void;
}

/** The XML libraries load at the first use, so a deployment without SAML brokers does not pay for them. */
export function createSamlDoor(parts: SamlParts): SamlDoor {
  let loading: Promise<Endpoints> | undefined;
  const endpoints = (): Promise<Endpoints> =>
    (loading ??= import('./endpoints.js').then(({ createEndpoints }) => createEndpoints(parts, door)));

  const door: SamlDoor = {
    approve: async (identification, result) => (await endpoints()).approve(identification, result),
    refuse: async (destination, refusal, traceId) => (await endpoints()).refuse(destination, refusal, traceId),
    // The browser carries the response, and the broker never calls back.
    hasArrived: () => Promise.resolve(false),
    replayProblem: samlProblems['saml-request-replayed'],

    addRoutes(router) {
      const receiveRequest = async (ctx: Context): Promise<void> => (await endpoints()).receiveRequest(ctx);
      router.get(PATHS.samlMetadata, async (ctx) => (await endpoints()).serveMetadata(ctx));
      router.get(PATHS.samlSso, receiveRequest).post(PATHS.samlSso, receiveRequest);
    },
  };
  return door;
}
