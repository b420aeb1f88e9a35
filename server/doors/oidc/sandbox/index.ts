import type { DoorSandbox, DoorSandboxParts, Endpoint } from '../../../sandbox/door.js';
import { exchangeOf } from '../adapter.js';
import { OIDC_PATHS } from '../paths.js';
import { currentStatement } from '../statement.js';
import { adaptDiscovery } from './back-channel-name.js';
import { faults, scenarioProblems } from './faults.js';
import { createTokenFaults } from './token-response.js';
import { traceRules } from './trace-rules.js';

async function endpointsOf(parts: DoorSandboxParts): Promise<Endpoint[]> {
  const { issuer, baseUrl } = parts.config;
  return [
    { label: 'Issuer', value: issuer },
    { label: 'Discovery', value: baseUrl + OIDC_PATHS.discovery, shownAs: 'link' },
    { label: 'Authorization', value: baseUrl + OIDC_PATHS.authorization },
    { label: 'Token', value: baseUrl + OIDC_PATHS.token },
    { label: 'Userinfo', value: baseUrl + OIDC_PATHS.userinfo },
    { label: 'Introspection', value: baseUrl + OIDC_PATHS.introspection },
    { label: 'Logout', value: baseUrl + OIDC_PATHS.logout },
    { label: 'Keys', value: baseUrl + OIDC_PATHS.jwks, shownAs: 'link' },
    { label: 'Signed keys', value: baseUrl + OIDC_PATHS.signedJwks, shownAs: 'link' },
    { label: 'Entity statement', value: baseUrl + OIDC_PATHS.entityStatement, shownAs: 'link' },
    { label: 'Its SHA-256 fingerprint', value: (await currentStatement(parts)).fingerprint, shownAs: 'code' },
  ];
}

export function createSandbox(parts: DoorSandboxParts): DoorSandbox {
  const tokenFaults = createTokenFaults(parts);
  return {
    faults,
    traceRules,
    problems: scenarioProblems,
    endpoints: () => endpointsOf(parts),
    hurry: () => tokenFaults.hurry(),

    async alterResponse(ctx) {
      if (ctx.routerPath === OIDC_PATHS.discovery) adaptDiscovery(ctx, parts.config);
      if (ctx.routerPath === OIDC_PATHS.token) await tokenFaults.apply(ctx, exchangeOf(ctx));
    },
  };
}
