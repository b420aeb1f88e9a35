import { randomUUID } from 'node:crypto';
import type { AuditEvent } from '../audit/event.js';
import type { Recorder } from '../audit/recorder.js';
import { attributeEntries } from '../ftn/attributes.js';
import type { Protocol } from '../ftn/profile.js';
import { MINUTE } from '../platform/clock.js';
import { Refusal } from '../platform/errors.js';
import type { Events } from '../platform/events.js';
import type { Platform } from '../platform/platform.js';
import { isEpochCurrent } from '../users/login-epoch.js';
import type { Authenticator } from '../users/user.js';
import type { Browser } from './browser-binding.js';
import type { LoginExtension } from './extension.js';
import type { Answer, FrontDoor, IdentificationResult } from './identification.js';
import { identificationEvent } from './journal.js';
import { outcomeProblems } from './problems.js';
import { approvedAttributes, releaseFor } from './release.js';
import { advance, epochOf, type LoginAt, type Outcome, type StoredLogin } from './store.js';

/** A step that ends the login gives this. Any other gives nothing, and the login's page shows where it stands. */
export interface Exit {
  answer: Answer;
  refusal?: Refusal;
}

export type FlowParts = Pick<Platform, 'db' | 'clock'> & {
  audit: Recorder;
  events: Events;
  authenticator: Authenticator;
  doors: Record<Protocol, FrontDoor>;
  extension: LoginExtension;
};

const METHODS = ['pwd', 'otp', 'mfa'];
const MAX_SHOWN_USERNAME_LENGTH = 100;

/** How long after an approval its answer can be sent again, for a browser that dropped it in a double click. */
const RESEND_WINDOW_MS = MINUTE;

/** The state machine of a login. Each move is one conditional statement, so any instance may take any step. */
export class Flow {
  constructor(private readonly parts: FlowParts) {}

  async provePassword(
    login: LoginAt<'credentials'>,
    browser: Browser,
    username: string,
    password: string,
  ): Promise<boolean> {
    const { db, authenticator } = this.parts;
    const verdict = await authenticator.checkPassword(username, password);
    if (verdict.accepted) {
      await advance(db, login, { step: 'code', userId: verdict.userId, loginEpoch: verdict.loginEpoch });
    } else {
      await this.recordFailedAttempt(login, 'wrong-credentials', verdict.userId);
      await advance(db, login, {
        step: 'credentials',
        sealedUsername: browser.seal(username.slice(0, MAX_SHOWN_USERNAME_LENGTH)),
      });
    }
    return verdict.accepted;
  }

  async proveCode(login: LoginAt<'code'>, code: string): Promise<{ accepted: boolean; exit?: Exit }> {
    const { db, authenticator, audit, clock } = this.parts;
    const { userId } = login.progress;
    const loginEpoch = epochOf(login);
    const verdict = await authenticator.checkCode(userId, code, loginEpoch);
    if (verdict.outcome === 'revoked') return { accepted: false, exit: await this.endForUserChange(login) };
    if (verdict.outcome !== 'accepted') {
      const lockedUntil = verdict.outcome === 'locked' ? verdict.until?.toISOString() : undefined;
      await this.recordFailedAttempt(login, verdict.outcome === 'locked' ? 'locked' : 'wrong-code', userId);
      await advance(db, login, { step: 'code', userId, loginEpoch, failure: verdict.outcome, lockedUntil });
      return { accepted: false };
    }

    const subject = audit.subjectOf(verdict.user.person);
    const release = releaseFor(login.request, verdict.user);
    if (release instanceof Refusal) return { accepted: true, exit: await this.end(login, release, { subject }) };
    const authenticatedAt = clock().toISOString();
    await advance(db, login, { step: 'approval', userId, loginEpoch, subject, release, authenticatedAt });
    return { accepted: true };
  }

  async approve(login: LoginAt<'approval'>, browser: Browser, form: URLSearchParams): Promise<Exit | undefined> {
    const { db, audit, clock, events, extension } = this.parts;
    const { userId, subject, release, authenticatedAt } = login.progress;
    const attributes = approvedAttributes(release, form.get('company'));
    if (!attributes) return void (await advance(db, login, { ...login.progress, needsChoice: true }));

    const { protocol, chainLevel } = login.request;
    const loginEpoch = epochOf(login);
    const facts = {
      userId,
      subject,
      level: release.level,
      attributes: attributeEntries(attributes).map(([name]) => name),
    };
    const approved = audit.record(identificationEvent('approved', login, facts));
    const result: IdentificationResult = {
      transientId: randomUUID(),
      level: release.level,
      methods: METHODS,
      authenticatedAt: new Date(authenticatedAt),
      attributes,
      chainLevel,
      loginEpoch,
      deliveredEvent: identificationEvent('delivered', login, facts),
    };
    const { answer, writes, isComplete } = await extension.approve(this.doorOf(login), login, result, form);
    const sealedAnswer = browser.seal(answer);
    const progress = { step: 'approved', userId, loginEpoch, at: clock().toISOString(), sealedAnswer } as const;
    const commit = { writes: [...writes, approved], condition: isEpochCurrent(userId, loginEpoch) };
    // If it was another request that moved the login, ending it changes nothing either.
    if (!(await advance(db, login, progress, commit))) return this.endForUserChange(login);
    events.emit('identification', { outcome: 'approved', protocol });
    if (isComplete) events.emit('identification', { outcome: 'delivered', protocol });
    return { answer };
  }

  /** Ends a login that is under way, for one of `outcomeProblems`. */
  async end(login: StoredLogin, refusal: Refusal, more: Partial<AuditEvent> = {}): Promise<Exit | undefined> {
    const { db, audit, events } = this.parts;
    const reason = refusal.problem.id as Outcome;
    const outcome = reason === 'cancelled' ? 'cancelled' : 'failed';
    const { userId, subject } = login.progress as { userId?: string; subject?: string };
    const event = identificationEvent(outcome, login, { userId, subject, detail: { reason }, ...more });
    if (!(await advance(db, login, { step: 'ended', outcome: reason }, { writes: [audit.record(event)] })))
      return undefined;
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
    const destination = { returnUrl: login.request.returnUrl, reply: login.reply };
    return { answer: await this.doorOf(login).refuse(destination, refusal, login.traceId), refusal };
  }

  private recentAnswer({ progress, userChanged }: LoginAt<'approved'>, browser: Browser): Answer | undefined {
    if (userChanged || this.parts.clock().getTime() - Date.parse(progress.at) > RESEND_WINDOW_MS) return undefined;
    return browser.open<Answer>(progress.sealedAnswer);
  }

  private doorOf(login: StoredLogin): FrontDoor {
    return this.parts.doors[login.request.protocol];
  }

  /** Recorded whatever has become of the login meanwhile: every guess leaves a trace. */
  private async recordFailedAttempt(login: StoredLogin, reason: string, userId?: string): Promise<void> {
    const { db, audit, events } = this.parts;
    await db.query(audit.record(identificationEvent('failed', login, { userId, detail: { reason } })));
    events.emit('identification', { outcome: 'failed', protocol: login.request.protocol });
  }
}
