import type { AuditEvent } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import type { Protocol } from '../ftn/profile.js';
import { MINUTE } from '../platform/clock.js';
import { Refusal } from '../platform/errors.js';
import type { Events } from '../platform/events.js';
import type { Platform } from '../platform/platform.js';
import { isEpochCurrent } from '../users/login-epoch.js';
import type { Browser } from './browser-binding.js';
import type { LoginExtension } from './extension.js';
import { frontDoorOf } from './front-doors.js';
import type { Answer, Delivery, FrontDoor, IdentificationResult } from './identification.js';
import { identificationEvent } from './journal.js';
import type { JustMoved } from './just-moved.js';
import type { Failure, Success, Turn, Verdict } from './means.js';
import { outcomeProblems } from './problems.js';
import { approvedAttributes } from './release.js';
import { releaseEvent, resultOf } from './result.js';
import { advance, failureOf, FIRST_STEP, type LoginAt, type Outcome, type StoredLogin } from './store.js';
import { progressAfter, subjectOfProof } from './success.js';

/** A step that ends the login gives this. Any other gives nothing, and the login's page shows where it stands. */
export interface Exit {
  answer: Answer;
  refusal?: Refusal;
}

export type FlowParts = Pick<Platform, 'db' | 'clock'> & {
  audit: Recorder;
  events: Events;
  doors: Record<Protocol, FrontDoor>;
  extension: LoginExtension;
};

const MAX_SHOWN_USERNAME_LENGTH = 100;

/** How long after an approval its answer can be sent again, for a browser that dropped it in a double click. */
const RESEND_WINDOW_MS = MINUTE;

/** The state machine of a login. Each move is one conditional statement, so any instance may take any step. */
export class Flow {
  constructor(
    private readonly parts: FlowParts,
    private readonly justMoved?: JustMoved,
  ) {}

  /** Moves the login as a means has judged. */
  async settle(turn: Turn, verdict: Verdict): Promise<Exit | undefined> {
    // One request can take several steps.
    this.justMoved?.forget(turn.login.id);
    switch (verdict.outcome) {
      case 'proved':
      case 'continued':
        return this.succeed(turn, verdict);
      case 'failed':
        return void (await this.fail(turn, verdict));
      case 'revoked':
        return this.endForUserChange(turn.login);
    }
  }

  async approve(login: LoginAt<'approval'>, browser: Browser, form: URLSearchParams): Promise<Exit | undefined> {
    const { db, events, extension } = this.parts;
    const attributes = approvedAttributes(login.progress.release, form);
    if (!attributes) return void (await advance(db, login, { ...login.progress, needsChoice: true }));

    const result = resultOf(login, attributes);
    const delivery = await extension.approve(this.doorOf(login), login, result, form);
    const isCommitted = await this.commitApproval(login, browser, result, delivery);
    // If it was another request that moved the login, ending it changes nothing either.
    if (!isCommitted) return this.endForUserChange(login);

    const { protocol } = login.request;
    events.emit('identification', { outcome: 'approved', protocol });
    if (delivery.isComplete) events.emit('identification', { outcome: 'delivered', protocol });
    return { answer: delivery.answer };
  }

  /** Ends a login that is under way, for one of `outcomeProblems`. */
  async end(login: StoredLogin, refusal: Refusal, more: Partial<AuditEvent> = {}): Promise<Exit | undefined> {
    const { db, audit, events } = this.parts;
    const reason = refusal.problem.id as Outcome;
    const outcome = reason === 'cancelled' ? 'cancelled' : 'failed';
    const { userId, subject } = login.progress as { userId?: string; subject?: string };
    const event = identificationEvent(outcome, login, { userId, subject, detail: { reason }, ...more });
    const ended = { step: 'ended', outcome: reason, failure: failureOf(login) } as const;
    if (!(await advance(db, login, ended, { writes: [audit.record(event)] }))) return undefined;
    events.emit('identification', { outcome, protocol: login.request.protocol });
    return this.refuse(login, refusal);
  }

  endForUserChange(login: StoredLogin): Promise<Exit | undefined> {
    return this.end(login, new Refusal(outcomeProblems['user-disabled']));
  }

  /** The approved answer, while the browser may have dropped it. */
  async undeliveredAnswer(login: LoginAt<'approved'>, browser: Browser): Promise<Answer | undefined> {
    const answer = this.recentAnswer(login, browser);
    if (!answer || login.progress.clickedAgain) return answer;
    return (await this.doorOf(login).hasArrived(answer)) ? undefined : answer;
  }

  /**
   * A second click on Approve shows that the browser never left the page, whatever the broker has received. A broker
   * that has the answer is waiting for the person. Any other may yet get it, so the next page must not ask again.
   */
  async approveAgain(login: LoginAt<'approved'>, browser: Browser): Promise<Exit | undefined> {
    const answer = this.recentAnswer(login, browser);
    if (!answer) return undefined;
    if (await this.doorOf(login).hasArrived(answer)) return { answer };
    await advance(this.parts.db, login, { ...login.progress, clickedAgain: true });
    return undefined;
  }

  /** The button back to the service, after an approval. */
  async returnAfterApproval(login: LoginAt<'approved'>, browser: Browser): Promise<Exit> {
    const answer = await this.undeliveredAnswer(login, browser);
    if (!answer) return this.refuse(login, new Refusal(outcomeProblems['login-finished']));
    await advance(this.parts.db, login, { ...login.progress, clickedAgain: undefined });
    return { answer };
  }

  /** The error answer alone: it changes nothing. */
  async refuse(login: StoredLogin, refusal: Refusal): Promise<Exit> {
    const destination = {
      returnUrl: login.request.returnUrl,
      reply: login.reply,
      hasFailed: Boolean(failureOf(login)),
    };
    return { answer: await this.doorOf(login).refuse(destination, refusal, login.traceId), refusal };
  }

  private recentAnswer({ progress, userChanged }: LoginAt<'approved'>, browser: Browser): Answer | undefined {
    if (userChanged || this.parts.clock().getTime() - Date.parse(progress.at) > RESEND_WINDOW_MS) return undefined;
    return browser.open<Answer>(progress.sealedAnswer);
  }

  private doorOf(login: StoredLogin): FrontDoor {
    return frontDoorOf(this.parts.doors, login.request.protocol);
  }

  private async succeed({ ctx, login }: Turn, success: Success): Promise<Exit | undefined> {
    const { db, audit } = this.parts;
    const progress = progressAfter(audit, login, success);
    if (progress instanceof Refusal) {
      const proof = success.outcome === 'proved' ? success.proof : undefined;
      const subject = proof && subjectOfProof(audit, proof);
      return this.end(login, progress, { userId: proof?.user?.userId, subject });
    }
    const isMoved = success.isMoved || (await advance(db, login, progress));
    if (isMoved) this.justMoved?.keep(ctx, Object.assign({}, login, { progress, read: undefined }));
    return undefined;
  }

  private async fail({ login, browser }: Turn, { reason, userId, next, username }: Failure): Promise<void> {
    const { db, audit, events } = this.parts;
    // Recorded whatever has become of the login meanwhile: every guess leaves a trace.
    await db.query(audit.record(identificationEvent('failed', login, { userId, detail: { reason } })));
    events.emit('identification', { outcome: 'failed', protocol: login.request.protocol });
    const shown = username?.slice(0, MAX_SHOWN_USERNAME_LENGTH);
    const sealedUsername = shown === undefined ? undefined : browser.seal(shown);
    await advance(db, login, next ?? { step: FIRST_STEP, failure: reason, sealedUsername });
  }

  /** The step, the door's writes and the audit record, in one statement that needs the user to be unchanged. */
  private commitApproval(
    login: LoginAt<'approval'>,
    browser: Browser,
    { attributes, loginEpoch }: IdentificationResult,
    { answer, writes }: Delivery,
  ): Promise<boolean> {
    const { db, audit, clock } = this.parts;
    const { userId } = login.progress;
    const record = audit.record(releaseEvent('approved', login, attributes));
    const sealedAnswer = browser.seal(answer);
    const progress = { step: 'approved', userId, loginEpoch, at: clock().toISOString(), sealedAnswer } as const;
    return advance(db, login, progress, { writes: [...writes, record], condition: isEpochCurrent(userId, loginEpoch) });
  }
}
