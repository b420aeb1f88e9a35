import { secretBrokers } from '../../../login/secret-brokers.js';
import type { DoorSandbox, DoorSandboxParts, Faults } from '../../../sandbox/door.js';
import { commonScenarios } from '../../../sandbox/scenarios/catalogue.js';
import { damageSignature } from '../../../sandbox/scenarios/forgery.js';
import { WITHHELD } from '../../../sandbox/trace-secrets.js';
import type { LinkBroker } from '../broker.js';
import { withMac } from '../links.js';
import { LINK_PATHS } from '../paths.js';
import type { LinkReply } from '../request.js';

function createFaults(parts: DoorSandboxParts): Faults<LinkReply> {
  const brokers = secretBrokers<LinkBroker>(parts, 'signed-link');
  return {
    scenarios: commonScenarios('missing-identity', 'bad-signature'),

    async approve(scenario, front, identification, result) {
      if (scenario === 'bad-signature') {
        const delivery = await front.approve(identification, result);
        const url = delivery.answer.url.replace(/\w{64}$/, (mac) => damageSignature(mac, 'hex'));
        return { ...delivery, answer: { method: 'GET', url } };
      }
      // The request's own URL and MAC, which anyone can send back without logging in.
      const { secret } = await brokers.findAgain(identification.reply);
      const deliveredEvent = { ...result.deliveredEvent, attributes: [] };
      const delivery = await front.approve(identification, { ...result, deliveredEvent });
      return { ...delivery, answer: { method: 'GET', url: withMac(identification.request.returnUrl, secret.key) } };
    },
  };
}

export function createSandbox(parts: DoorSandboxParts): DoorSandbox {
  const value = `${parts.config.baseUrl}${LINK_PATHS.request}/BROKER_ID`;
  return {
    faults: createFaults(parts),
    traceRules: { secretNames: /^mac$/i, mask: (text) => text.replace(/(?<=[?&]mac=)\w+/gi, WITHHELD) },
    takesHintFromAddress: true,
    endpoints: () => [{ label: 'Signed links', value, shownAs: 'code' }],
  };
}
