import { registeredReturnUrl } from '../../login/admission.js';
import type { FrontDoor } from '../../login/identification.js';
import { outcomeProblems } from '../../login/problems.js';
import { secretBrokers } from '../../login/secret-brokers.js';
import type { Context } from '../../platform/http/context.js';
import { readFormBytes } from '../../platform/http/form.js';
import type { DoorParts, OpenDoor } from '../door.js';
import { answerFields, planAnswer, signedAnswer } from './answer.js';
import type { TupasBroker } from './broker.js';
import { decodeFields } from './messages.js';
import { TUPAS_PATHS } from './paths.js';
import { requestProblems, trustProblems } from './problems.js';
import { checkRequest, establishTrust, type TupasReply } from './request.js';

export function openDoor(doorParts: DoorParts): OpenDoor {
  const parts = { ...doorParts, brokers: secretBrokers<TupasBroker>(doorParts, 'tupas') };

  const front: FrontDoor<TupasReply> = {
    async approve(identification, { attributes, deliveredEvent }) {
      const plan = await planAnswer(parts, identification);
      const answer = signedAnswer(identification.request.returnUrl, answerFields(plan, attributes), plan.secret.key);
      return { answer, writes: [parts.audit.record(deliveredEvent)], isComplete: true };
    },

    async refuse({ reply }, { problem }) {
      const { broker } = await parts.brokers.find(reply.brokerId);
      const link = problem === outcomeProblems.cancelled ? reply.cancelLink : reply.rejectLink;
      // The login holds only the return link to the prefixes as they now are.
      return { method: 'GET', url: registeredReturnUrl(broker, link) };
    },

    // The browser carries the answer, and the broker never calls back.
    hasArrived: () => Promise.resolve(false),
    replayProblem: requestProblems['tupas-stamp-used'],
  };

  async function receiveRequest(ctx: Context): Promise<void> {
    const form = decodeFields((await readFormBytes(ctx)).toString('latin1'));
    ctx.state.decoded = { parameters: Object.fromEntries(form) };
    const trusted = await establishTrust(parts, form, ctx.state);
    const { broker, fields, returnUrl, reply } = trusted;
    const caller = { door: front, broker, message: JSON.stringify(fields), returnUrl, reply };
    await parts.login.begin(ctx, caller, () => checkRequest(parts, trusted));
  }

  return {
    front,
    catalogue: {
      'TUPAS requests: shown as a page': trustProblems,
      'TUPAS requests: sent to the reject link': requestProblems,
    },
    addRoutes: (router) => void router.post(TUPAS_PATHS.request, receiveRequest),
  };
}
