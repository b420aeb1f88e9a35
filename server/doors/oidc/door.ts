import type { Answer, FrontDoor } from '../../login/identification.js';

import type { Platform } from '../../platform/platform.js';
import { randomToken } from '../../platform/random.js';
import { grantedScope, personClaims } from './claims.js';
import { oauthError } from './oauth-error.js';
import { findByCode, insertGrant } from './grants.js';
import type { RESPONSE_MODES } from './metadata.js';
import { authorizationProblems } from './problems.js';
import { responseUrl } from './response-url.js';

/** `state` and `nonce` are absent only from a request that is being refused. */
export interface OidcReply {
  responseMode: (typeof RESPONSE_MODES)[number];
  state?: string;
  nonce?: string;
  codeChallenge?: string;
}

export function createOidcDoor({ config, db, clock }: Pick<Platform, 'config' | 'db' | 'clock'>): FrontDoor<OidcReply> {
  function answer(redirectUri: string, { responseMode, state }: OidcReply, result: Record<string, string>): Answer {
    const fields = Object.assign({}, result, state ? { state } : {}, { iss: config.issuer });
    if (responseMode === 'form_post') return { method: 'POST', url: redirectUri, fields };
    return { method: 'GET', url: responseUrl(redirectUri, fields) };
  }

  return {
    replayProblem: authorizationProblems['request-replayed'],

    approve({ request, reply, endsAt }, result) {
      const code = randomToken();
      const grant = insertGrant(code, {
        brokerId: request.brokerId,
        brokerActiveSince: request.brokerActiveSince,
        redirectUri: request.returnUrl,
        scope: grantedScope(result.attributes),
        nonce: reply.nonce,
        codeChallenge: reply.codeChallenge,
        sub: result.transientId,
        acr: result.level,
        amr: result.methods,
        authenticatedAt: result.authenticatedAt.getTime(),
        loginEpoch: result.loginEpoch,
        issuedAt: clock().getTime(),
        endsAt: endsAt.getTime(),
        claims: personClaims(result),
        deliveredEvent: result.deliveredEvent,
      });
      return Promise.resolve({
        answer: answer(request.returnUrl, reply, { code }),
        writes: [grant],
        isComplete: false,
      });
    },

    refuse: ({ returnUrl, reply }, refusal, traceId) =>
      Promise.resolve(answer(returnUrl, reply, oauthError(config, refusal, traceId))),

    async hasArrived(sent) {
      const code = sent.method === 'POST' ? sent.fields.code : new URL(sent.url).searchParams.getAll('code').at(-1);
      return (await findByCode(db, code ?? ''))?.redeemed ?? true;
    },
  };
}
