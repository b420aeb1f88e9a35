import { randomBytes } from 'node:crypto';
import type { AuditEvent } from '../audit/event.js';
import { MAX_LIFETIME_MS } from '../ftn/profile.js';
import { later } from '../platform/clock.js';
import { onlyIf, sql, type Sql } from '../platform/database.js';
import { Refusal } from '../platform/errors.js';
import { cameByMutualTls } from '../platform/http/client-certificate.js';
import type { Context } from '../platform/http/context.js';
import { refuseMethod } from '../platform/http/mount.js';
import type { Platform } from '../platform/platform.js';
import { digest } from '../platform/random.js';
import { browserBinding } from './browser-binding.js';
import type { LoginExtension } from './extension.js';
import { handoverUrl } from './handover.js';
import type { IdentificationRequest } from './identification.js';
import { identificationEvent } from './journal.js';
import type { JustMoved } from './just-moved.js';
import { loginUrl, redirect } from './pages.js';
import { reopeningUrl } from './reopening.js';
import { findLoginOfMessage, FIRST_STEP, insertLogin } from './store.js';
import { turnAway, type Caller, type TurnAwayParts } from './turn-away.js';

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

type Parts = TurnAwayParts & Pick<Platform, 'config'> & { extension: LoginExtension; justMoved: JustMoved };

export function createLogin(parts: Parts): Login {
  const { config, db, clock, audit, events, extension, justMoved } = parts;
  const binding = browserBinding(config);

  async function start<Reply>(
    ctx: Context,
    caller: Caller<Reply>,
    { request, once, detail }: Admission,
  ): Promise<void> {
    const { message, reply } = caller;
    const id = randomBytes(16).toString('base64url');
    const identification = { traceId: ctx.state.traceId, request, reply, endsAt: later(clock(), MAX_LIFETIME_MS) };
    const shortcut = await extension.shortcutFor(ctx, caller.broker, identification);
    // Another request that reuses the ID differs here, and so never leads to this login.
    const messageDigest = once && digest(JSON.stringify([message, request, reply]));
    const login = { id, browserDigest: binding.bind(ctx, id), ...identification };
    const facts = { level: request.levels[0], address: ctx.state.address, detail };
    const started = audit.record(identificationEvent('started', identification, facts));
    const rows = await db.query(
      onlyIf(once?.claim ?? sql`SELECT 1`, insertLogin({ messageDigest, ...login }), started),
    );
    if (messageDigest && rows.length === 0) {
      ctx.remove('Set-Cookie');
      const earlierId = !shortcut && (await findLoginOfMessage(db, messageDigest));
      if (!earlierId) throw once.replayed();
      return redirect(ctx, reopeningUrl(config, earlierId, messageDigest));
    }
    events.emit('identification', { outcome: 'started', protocol: request.protocol });
    if (shortcut) {
      ctx.remove('Set-Cookie');
      return shortcut(caller.door, id);
    }
    if (cameByMutualTls(ctx)) return redirect(ctx, handoverUrl(config, id));
    justMoved.keep(ctx, { progress: { step: FIRST_STEP }, userChanged: false, ...login });
    redirect(ctx, loginUrl(config, id, request.language));
  }

  return {
    async begin(ctx, caller, check) {
      // A link checker's HEAD must not spend a single-use request.
      if (ctx.method === 'HEAD') refuseMethod(ctx, ['GET', 'POST']);
      ctx.state.brokerId = caller.broker.id;
      try {
        await start(ctx, caller, check());
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        await turnAway(parts, ctx, caller, error);
      }
    },
  };
}
