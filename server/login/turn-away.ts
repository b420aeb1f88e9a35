import type { Recorder } from '../audit/recorder.js';
import type { Broker } from '../brokers/broker.js';
import { DAY, later } from '../platform/clock.js';
import { onlyIf } from '../platform/database.js';
import type { Refusal } from '../platform/errors.js';
import type { Events } from '../platform/events.js';
import type { Context } from '../platform/http/context.js';
import type { Platform } from '../platform/platform.js';
import { firstUse } from '../platform/single-use.js';
import type { FrontDoor } from './identification.js';
import { identificationEvent } from './journal.js';
import { chooseLanguage } from './language.js';
import type { Pages } from './pages.js';

/** A broker whose message has been verified, and the registered address where it wants its answer. */
export interface Caller<Reply> {
  door: FrontDoor<Reply>;
  broker: Broker;
  /** Signed text that tells this message from the broker's others. */
  message: string;
  returnUrl: string;
  reply: Reply;
}

export type TurnAwayParts = Pick<Platform, 'db' | 'clock'> & { audit: Recorder; events: Events; pages: Pages };

/** Records the refusal of a verified message, and returns it to the broker. */
export async function turnAway<Reply>(
  { db, clock, audit, events, pages }: TurnAwayParts,
  ctx: Context,
  caller: Caller<Reply>,
  refusal: Refusal,
): Promise<void> {
  const { traceId, address } = ctx.state;
  const { protocol, id: brokerId } = caller.broker;
  ctx.state.refusal = refusal;
  const more = { actor: 'broker', address, detail: { reason: refusal.problem.id } } as const;
  const failed = audit.record(identificationEvent('failed', { traceId, request: { protocol, brokerId } }, more));
  // Anyone can repeat an old message from a browser's history, which must not fill the audit trail.
  await db.query(onlyIf(firstUse(['refusal', brokerId, caller.message], later(clock(), DAY)), failed));
  events.emit('identification', { outcome: 'failed', protocol });
  pages.sendAnswer(ctx, await caller.door.refuse(caller, refusal, traceId), chooseLanguage(ctx.state.locales));
}
