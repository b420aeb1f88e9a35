import { randomBytes } from 'node:crypto';
import { secretBrokers } from '../../../login/secret-brokers.js';
import { later } from '../../../platform/clock.js';
import type { DoorSandboxParts, Faults } from '../../../sandbox/door.js';
import { commonScenarios, EXPIRED_TOKEN_AGE_MS } from '../../../sandbox/scenarios/catalogue.js';
import { damageSignature } from '../../../sandbox/scenarios/forgery.js';
import { answerFields, planAnswer, signedAnswer, type AnswerPlan } from '../answer.js';
import type { TupasBroker } from '../broker.js';
import type { TupasReply } from '../request.js';

const otherThan = (value: string, first: string, second: string): string => (value === first ? second : first);

function bend(scenario: string, plan: AnswerPlan): AnswerPlan {
  switch (scenario) {
    case 'expired-token':
      return { ...plan, issuedAt: later(plan.issuedAt, -EXPIRED_TOKEN_AGE_MS) };
    case 'wrong-nonce':
      return { ...plan, stamp: randomBytes(10).toString('hex') };
    case 'wrong-issuer':
      return { ...plan, bankNumber: otherThan(plan.bankNumber, '999', '998') };
    case 'unknown-key':
      return { ...plan, secret: { version: otherThan(plan.secret.version, '9999', '9998'), key: randomBytes(32) } };
    default:
      return plan;
  }
}

export function createFaults(sandboxParts: DoorSandboxParts): Faults<TupasReply> {
  const parts = { ...sandboxParts, brokers: secretBrokers<TupasBroker>(sandboxParts, 'tupas') };
  return {
    scenarios: commonScenarios(
      'expired-token',
      'wrong-nonce',
      'wrong-issuer',
      'missing-identity',
      'bad-signature',
      'unknown-key',
    ),

    async approve(scenario, front, identification, result) {
      const plan = bend(scenario, await planAnswer(parts, identification));
      const fields = answerFields(plan, result.attributes);
      if (scenario === 'missing-identity') fields.B02K_CUSTID = '';
      const answer = signedAnswer(identification.request.returnUrl, fields, plan.secret.key);
      if (scenario === 'bad-signature') {
        answer.url = answer.url.replace(/(?<=&B02K_MAC=)\w{64}/, (mac) => damageSignature(mac, 'hex').toUpperCase());
      }
      return { ...(await front.approve(identification, result)), answer };
    },
  };
}
