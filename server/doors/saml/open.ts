import type { FrontDoor } from '../../login/identification.js';
import type { Context } from '../../platform/http/context.js';
import type { DoorParts, OpenDoor } from '../door.js';
import type { SamlReply } from './answers.js';
import type { Endpoints } from './endpoints.js';
import { holderOfKeyProblems } from './holder-of-key-problems.js';
import { SAML_PATHS } from './paths.js';
import { samlProblems } from './problems.js';

/** The XML libraries load at the first use, so a deployment without SAML brokers does not pay for them. */
export function openDoor(parts: DoorParts): OpenDoor {
  let loading: Promise<Endpoints> | undefined;
  const endpoints = (): Promise<Endpoints> =>
    (loading ??= import('./endpoints.js').then(({ createEndpoints }) => createEndpoints(parts, front)));

  const front: FrontDoor<SamlReply> = {
    approve: async (identification, result) => (await endpoints()).approve(identification, result),
    refuse: async (destination, refusal, traceId) => (await endpoints()).refuse(destination, refusal, traceId),
    // The browser carries the response, and the broker never calls back.
    hasArrived: () => Promise.resolve(false),
    replayProblem: samlProblems['saml-request-replayed'],
  };

  return {
    front,
    catalogue: { 'SAML requests': { ...samlProblems, ...holderOfKeyProblems } },
    addRoutes(router) {
      const receiveRequest = async (ctx: Context): Promise<void> => (await endpoints()).receiveRequest(ctx);
      const receiveLogout = async (ctx: Context): Promise<void> =>
        (await import('./logout.js')).receiveLogout(parts, ctx);
      router.get(SAML_PATHS.singleLogout, receiveLogout).post(SAML_PATHS.singleLogout, receiveLogout);
      router.get(SAML_PATHS.metadata, async (ctx) => (await endpoints()).serveMetadata(ctx));
      router.get(SAML_PATHS.singleSignOn, receiveRequest).post(SAML_PATHS.singleSignOn, receiveRequest);
      if (parts.config.mtls)
        router.get(SAML_PATHS.holderOfKey, receiveRequest).post(SAML_PATHS.holderOfKey, receiveRequest);
    },
  };
}
