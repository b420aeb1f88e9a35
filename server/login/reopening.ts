import type { BrokerDirectory } from '../brokers/broker.js';
import type { Protocol } from '../ftn/profile.js';
import type { Config } from '../platform/config.js';
import { Refusal } from '../platform/errors.js';
import type { Router } from '../platform/http/context.js';
import { PATHS } from '../platform/paths.js';
import { registeredReturnUrl, trustedBroker } from './admission.js';
import { browserBinding } from './browser-binding.js';
import { frontDoorOf } from './front-doors.js';
import type { FrontDoor } from './identification.js';
import { loginUrl, redirect } from './pages.js';
import { pageProblems } from './problems.js';
import { findLogin, findLoginOfMessage } from './store.js';
import { turnAway, type TurnAwayParts } from './turn-away.js';

type Parts = TurnAwayParts & { config: Config; directory: BrokerDirectory; doors: Record<Protocol, FrontDoor> };

/** The digest shows that the visitor has the request, whose `state` a refusal gives away. */
export function reopeningUrl({ baseUrl }: Config, loginId: string, messageDigest: Buffer): string {
  return `${baseUrl}${PATHS.login}/${loginId}/again/${messageDigest.toString('base64url')}`;
}

/**
 * A single-use request that is opened again is sent here, because the login's cookie comes only to the login's own
 * path, and never with a POST from another site. The browser that has it goes on. Any other is a replay.
 */
export function addReopeningRoute(router: Router, parts: Parts): void {
  const { config, db, clock, directory, doors } = parts;
  const binding = browserBinding(config);

  router.get(`${PATHS.login}/:id/again/:digest`, async (ctx) => {
    const id = await findLoginOfMessage(db, Buffer.from(ctx.params.digest ?? '', 'base64url'));
    const login = id && id === ctx.params.id ? await findLogin(db, id) : undefined;
    if (!login) throw new Refusal(pageProblems['login-unknown']);
    const { brokerId, protocol, language, returnUrl } = login.request;
    Object.assign(ctx.state, { brokerId, locales: language });
    if (binding.recognise(ctx, login)) {
      ctx.state.traceId = login.traceId;
      return redirect(ctx, loginUrl(config, login.id, language));
    }

    const broker = trustedBroker(await directory.find(brokerId), brokerId, clock());
    registeredReturnUrl(broker, returnUrl);
    const door = frontDoorOf(doors, protocol);
    const caller = { door, broker, message: login.id, returnUrl, reply: login.reply };
    await turnAway(parts, ctx, caller, new Refusal(door.replayProblem));
  });
}
