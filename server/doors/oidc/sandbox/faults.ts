import type { AuditEvent } from '../../../audit/event.js';
import { defineProblems } from '../../../platform/errors.js';
import type { Faults } from '../../../sandbox/door.js';
import { COMMON_SCENARIOS } from '../../../sandbox/scenarios/catalogue.js';
import { anotherRequestsValue } from '../../../sandbox/scenarios/forgery.js';
import type { OidcReply } from '../door.js';

export const SLOW_TOKEN_SECONDS = 15;

const SCENARIOS = {
  ...COMMON_SCENARIOS,
  'token-error': 'The token endpoint answers with an error',
  'slow-token': `The token endpoint answers after ${SLOW_TOKEN_SECONDS} seconds`,
};

export type Scenario = keyof typeof SCENARIOS;

export const scenarioProblems = defineProblems({
  'scenario-token-error': {
    error: 'server_error',
    status: 500,
    cause: 'The token endpoint failed on purpose, because the token-error scenario was chosen.',
    remedy: 'A broker ends the login without an identification. The code is spent, so it cannot be sent again.',
  },
});

function asFailure(event: AuditEvent): AuditEvent {
  const detail = { ...event.detail, reason: scenarioProblems['scenario-token-error'].id };
  return { ...event, type: 'identification.failed', attributes: undefined, detail };
}

/**
 * Most faults are made later, in the token response. The audit event that is kept with the code names the scenario,
 * which is how it reaches whichever instance gets the token request.
 */
export const faults: Faults<OidcReply> = {
  scenarios: SCENARIOS,

  approve(scenario, front, identification, result) {
    const reply = { ...identification.reply };
    if (scenario === 'wrong-nonce') reply.nonce = anotherRequestsValue();
    if (scenario === 'wrong-state') reply.state = anotherRequestsValue();
    const deliveredEvent = scenario === 'token-error' ? asFailure(result.deliveredEvent) : result.deliveredEvent;
    return front.approve({ ...identification, reply }, { ...result, deliveredEvent });
  },
};
