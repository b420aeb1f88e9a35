import type { DoorSandboxParts, Faults } from '../../../sandbox/door.js';
import { COMMON_SCENARIOS } from '../../../sandbox/scenarios/catalogue.js';
import { anotherRequestsValue } from '../../../sandbox/scenarios/forgery.js';
import type { SamlReply } from '../answers.js';

export function createFaults(parts: DoorSandboxParts): Faults<SamlReply> {
  return {
    scenarios: COMMON_SCENARIOS,

    obstacleTo(scenario, { reply }) {
      if (scenario === 'token-error' || scenario === 'slow-token') return 'SAML has no token endpoint';
      return scenario === 'wrong-state' && !reply.relayState ? 'the request had no RelayState' : undefined;
    },

    async approve(scenario, front, trueIdentification, result) {
      const reply = { ...trueIdentification.reply };
      if (scenario === 'wrong-nonce') reply.requestId = anotherRequestsValue();
      if (scenario === 'wrong-state') reply.relayState = anotherRequestsValue();
      const identification = { ...trueIdentification, reply };
      const delivery = await front.approve(identification, result);
      const { faultyResponse } = await import('./faulty-response.js');
      return { ...delivery, answer: await faultyResponse(parts, scenario, identification, result) };
    },
  };
}
