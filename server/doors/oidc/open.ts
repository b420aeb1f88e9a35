import type { DoorParts, OpenDoor } from '../door.js';
import { certificateProblems } from './certificate-binding.js';
import { createOidcDoor } from './door.js';
import { expectationProblems } from './expectation-problems.js';
import { addFederationRoutes } from './federation.js';
import { logoutProblems } from './logout-problems.js';
import { authorizationProblems, untrustedRequestProblems } from './problems.js';
import { addOidcRoutes } from './routes.js';
import { tokenProblems } from './token-problems.js';

export function openDoor(parts: DoorParts): OpenDoor {
  const front = createOidcDoor(parts);
  return {
    front,
    catalogue: {
      'OpenID Connect requests that cannot be trusted: shown as a page': untrustedRequestProblems,
      'OpenID Connect requests: returned to the redirect_uri': { ...authorizationProblems, ...expectationProblems },
      'The token, userinfo and introspection endpoints': { ...tokenProblems, ...certificateProblems },
      'OpenID Connect logout: shown as a page': logoutProblems,
    },
    async addRoutes(router) {
      addOidcRoutes(router, parts, front);
      await addFederationRoutes(router, parts);
    },
  };
}
