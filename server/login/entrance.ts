import { randomBytes } from 'node:crypto';
import type { AuditEvent } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import type { Broker } from '../brokers/broker.js';
import { MAX_LIFETIME_MS } from '../ftn/profile.js';
import { DAY, later } from '../platform/clock.js';
import { onlyIf, sql, type Sql } from '../platform/database.js';
import { Refusal } from '../platform/errors.js';
import type { Events } from '../platform/events.js';
import type { Context } from '../platform/http/context.js';
import { refuseMethod } from '../platform/http/mount.js';
import type { Platform } from '../platform/platform.js';
import { firstUse } from '../platform/single-use.js';
import { browserBinding } from './browser-binding.js';
import type { FrontDoor, IdentificationRequest } from './identification.js';
import { identificationEvent } from './journal.js';
import { chooseLanguage } from './language.js';
import { loginUrl, redirect, type Pages } from './pages.js';
import { insertLogin } from './store.js';

/** A broker whose message has been verified, and the registered address where it wants its answer. */
export interface Caller<Reply> {
  door: FrontDoor<Reply>;
  broker: Broker;
  /** Signed text that tells this message from the broker's others. */
  message: string;
  returnUrl: string;
  reply: Reply;
}

export interface Admission {
  request: IdentificationRequest;
  /** More for the audit record of the start. */
  detail?: AuditEvent['detail'];
  /** For a message with a single-use ID: `firstUse` of it, and the refusal for a replay. */
  once?: { claim: Sql; replayed: () => Refusal };
}

/** Where a front door hands a verified message over. */
export interface Login {
  /**
   * Runs the front door's remaining checks and sends the browser to the first page. A refusal from `check` is
   * recorded and returned to the broker.
   */
  begin<Reply>(ctx: Context, caller: Caller<Reply>, check: () => Admission): Promise<void>;
}

type Parts = Pick<Platform, 'config' | 'db' | 'clock'> & { audit: Recorder; events: Events; pages: Pages };

export function createLogin({ config, db, clock, audit, events, pages }: Parts): Login {
  const binding = browserBinding(config);

  async function start(ctx: Context, reply: unknown, { request, once, detail }: Admission): Promise<void> {
    const id = randomBytes(16).toString('base64url');
    const identification = { traceId: ctx.state.traceId, request, reply, endsAt: later(clock(), MAX_LIFETIME_MS) };
    const login = insertLogin({
      ...identification,
      id,
      browserDigest: binding.bind(ctx, id),
      progress: { step: 'credentials' },
    });
    const started = audit.record(identificationEvent('started', identification, { level: request.levels[0], detail }));
    const rows = await db.query(onlyIf(once?.claim ?? sql`SELECT 1`, login, started));
    if (once && rows.length === 0) {
      ctx.remove('Set-Cookie');
      throw once.replayed();
    }
    events.emit('identification', { outcome: 'started', protocol: request.protocol });
    redirect(ctx, loginUrl(config, id, request.language));
  }

  async function turnAway<Reply>(ctx: Context, caller: Caller<Reply>, refusal: Refusal): Promise<void> {
    const { traceId } = ctx.state;
    const { protocol, id: brokerId } = caller.broker;
    ctx.state.refusal = refusal;
    const more = { actor: 'broker', detail: { reason: refusal.problem.id } } as const;
    const failed = audit.record(identificationEvent('failed', { traceId, request: { protocol, brokerId } }, more));
    // Anyone can repeat an old message from a browser's history, which must not fill the audit trail.
    await db.query(onlyIf(firstUse(['refusal', brokerId, caller.message], later(clock(), DAY)), failed));
    events.emit('identification', { outcome: 'failed', protocol });
    pages.sendAnswer(ctx, await caller.door.refuse(caller, refusal, traceId), chooseLanguage(ctx.state.locales));
  }

  return {
    async begin(ctx, caller, check) {
      // A link checker's HEAD must not spend a single-use request.
      if (ctx.method === 'HEAD') refuseMethod(ctx, ['GET', 'POST']);
      ctx.state.brokerId = caller.broker.id;
      try {
        await start(ctx, caller.reply, check());
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        await turnAway(ctx, caller, error);
      }
    },
  };
}
