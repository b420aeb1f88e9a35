import { admit } from '../../login/admission.js';
import type { FrontDoor } from '../../login/identification.js';
import { outcomeProblems } from '../../login/problems.js';
import { secretBrokers } from '../../login/secret-brokers.js';
import type { Problem } from '../../platform/errors.js';
import type { Context } from '../../platform/http/context.js';
import type { DoorParts, OpenDoor } from '../door.js';
import { allowedName, type LinkBroker } from './broker.js';
import { answerUrl } from './links.js';
import { LINK_PATHS } from './paths.js';
import { linkProblems } from './problems.js';
import { establishTrust, type LinkReply } from './request.js';

const ERRORS = { returned: '100', notAuthenticated: '110', notEligible: '120', attributeMissing: '130' };

function errorOf(problem: Problem, hasFailed = false): string {
  if (problem === outcomeProblems['attribute-unavailable']) return ERRORS.attributeMissing;
  if (problem === outcomeProblems['level-not-met']) return ERRORS.notEligible;
  return problem === outcomeProblems.cancelled && !hasFailed ? ERRORS.returned : ERRORS.notAuthenticated;
}

export function openDoor(parts: DoorParts): OpenDoor {
  const brokers = secretBrokers<LinkBroker>(parts, 'signed-link');

  const front: FrontDoor<LinkReply> = {
    async approve({ request, reply }, { single, deliveredEvent }) {
      if (single === undefined) throw new Error('A login was approved without the value that it was to yield.');
      const { secret } = await brokers.findAgain(reply);
      return {
        answer: { method: 'GET', url: answerUrl(request.returnUrl, reply.parameter, single, secret.key) },
        writes: [parts.audit.record(deliveredEvent)],
        isComplete: true,
      };
    },

    async refuse({ returnUrl, reply, hasFailed }, { problem }) {
      const { secret } = await brokers.findAgain(reply);
      return { method: 'GET', url: answerUrl(returnUrl, 'err', errorOf(problem, hasFailed), secret.key) };
    },

    // The browser carries the answer, and the broker never calls back.
    hasArrived: () => Promise.resolve(false),
    // Never raised: a link has no ID or time by which a replay could be told.
    replayProblem: outcomeProblems['login-finished'],
  };

  async function receiveRequest(ctx: Context, brokerId: string): Promise<void> {
    const query = new URLSearchParams(ctx.querystring);
    const locales = query.get('lang') ?? undefined;
    Object.assign(ctx.state, { locales, decoded: { parameters: Object.fromEntries(query) } });
    const { broker, returnUrl, reply } = await establishTrust(brokers, brokerId, query, ctx.state);

    const single = allowedName(broker) ?? broker.linkAttribute;
    const wish = { ...brokers.impliedWish(broker), returnUrl, attributes: [], single, locales };
    const caller = { door: front, broker, message: returnUrl, returnUrl, reply };
    await parts.login.begin(ctx, caller, () => ({ request: admit(wish, broker, parts.config) }));
  }

  return {
    front,
    catalogue: { 'Signed links: shown as a page': linkProblems },
    addRoutes: (router) =>
      void router.get(`${LINK_PATHS.request}/:id`, (ctx) => receiveRequest(ctx, ctx.params.id ?? '')),
  };
}
