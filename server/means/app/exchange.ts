import { setTimeout as sleep } from 'node:timers/promises';
import type { Turn, Verdict } from '../../login/means.js';
import { SECOND } from '../../platform/clock.js';
import type { BankLink, MeansParts } from '../parts.js';
import { createBank, type Answer, type Poll } from './bank.js';
import { judgeApproval } from './customer.js';
import { createLimits } from './limits.js';
import { acrValuesOf, assuranceOfAcr } from './mapping.js';
import {
  claimPoll,
  claimSending,
  findRequest,
  schedulePoll,
  storeAnswer,
  storeDecoy,
  storeTicket,
  type StoredRequest,
} from './requests.js';
import type { AtApp } from './waiting-step.js';

/** One login's request to the bank, from the sending to the verdict. */
export interface Exchange {
  /** Sends the request or polls, if either is due. Gives the ending once there is one. */
  advance(turn: Turn<AtApp>): Promise<Ending | undefined>;
  judge(turn: Turn<AtApp>, ending: Ending): Promise<Verdict>;
}

interface Ending {
  answer: Answer;
  /** Absent when the request failed as it was sent. */
  startedAt?: Date;
}

/** What CIBA asks a client to add to its interval. */
const SLOW_DOWN_MS = 5 * SECOND;

/** One lost poll is no outage. */
const MAX_MISSES = 2;

const userIdOf = ({ login, browser }: Turn<AtApp>): string => browser.open<string>(login.progress.sealedUserId);

export function createExchange(parts: MeansParts, link: BankLink): Exchange {
  const { config, db, clock } = parts;
  const bank = createBank(parts, link);
  const limits = createLimits(parts);
  let lastPendingMs = 0;

  async function send(turn: Turn<AtApp>): Promise<Answer | undefined> {
    const { requestId, code } = turn.login.progress;
    if (!(await claimSending(db, requestId, clock()))) return undefined;
    const userId = userIdOf(turn);
    if (!(await limits.admit(turn.ctx, userId))) return { failure: 'app-too-many' };
    const ticket = await bank.ask({ userId, code, acrValues: acrValuesOf(config, turn.login.request.levels) });
    if (ticket === 'silent') return { failure: 'app-unavailable' };
    if (ticket === 'unknown') await storeDecoy(db, requestId);
    else await storeTicket(db, requestId, { ...ticket, sealed: turn.browser.seal(ticket.id) });
    return undefined;
  }

  /** Without a ticket the user ID is unknown, and a quicker answer would tell so. */
  async function poll({ login, browser }: Turn<AtApp>, sealedTicket: string | null): Promise<Poll> {
    if (!sealedTicket) return sleep(lastPendingMs, 'pending');
    const began = performance.now();
    const result = await bank.poll(browser.open<string>(sealedTicket), new Date(login.progress.askedAt));
    if (result === 'pending') lastPendingMs = performance.now() - began;
    return result;
  }

  /** Of the looks that find a poll due, one gets to make it. */
  async function pollOnce(turn: Turn<AtApp>): Promise<Answer | undefined> {
    const { requestId } = turn.login.progress;
    const request = await claimPoll(db, requestId);
    if (!request) return undefined;
    const result = await poll(turn, request.sealedTicket);
    if (typeof result === 'object') {
      if ('claims' in result) await limits.forgive(turn.ctx, userIdOf(turn));
      return result;
    }
    const misses = result === 'silent' ? request.misses + 1 : 0;
    if (misses >= MAX_MISSES) return { failure: 'app-unavailable' };
    await schedulePoll(db, requestId, request.intervalMs + (result === 'slow-down' ? SLOW_DOWN_MS : 0), misses);
    return undefined;
  }

  /** A request past its time gets one more poll if that is due, since the person may have approved in time. */
  async function follow(turn: Turn<AtApp>, { isPollDue, lifetimeMs }: StoredRequest): Promise<Answer | undefined> {
    const answer = isPollDue ? await pollOnce(turn) : undefined;
    if (answer) return answer;
    const isOver = clock().getTime() >= Date.parse(turn.login.progress.askedAt) + lifetimeMs;
    return isOver ? { failure: 'app-expired' } : undefined;
  }

  return {
    async advance(turn) {
      const { requestId } = turn.login.progress;
      const request = await findRequest(db, requestId);
      const startedAt = request?.startedAt;
      if (request?.sealedAnswer) return { answer: turn.browser.open<Answer>(request.sealedAnswer), startedAt };
      // Before the turn is claimed: without our key the login waits, and the bank is not blamed.
      await parts.keyRing.current().active('app').reach?.();
      const answer = await (request ? follow(turn, request) : send(turn));
      if (!answer) return undefined;
      // The bank gives it once, and the browser may have left this request already.
      await storeAnswer(db, requestId, turn.browser.seal(answer));
      return { answer, startedAt };
    },

    async judge(turn, { answer, startedAt = new Date(0) }) {
      const username = userIdOf(turn);
      if ('failure' in answer) return { outcome: 'failed', reason: answer.failure, username };
      const { claims } = answer;
      const assurance = assuranceOfAcr(config, claims.acr, turn.login.request.levels);
      if (!assurance) {
        parts.log.warn({ acr: claims.acr }, "the bank's app: an ID token's acr is too low, or not in FTN_APP_LEVELS");
        return { outcome: 'failed', reason: 'app-level-not-met', username };
      }
      const verdict = await judgeApproval(parts, { claims, assurance, startedAt });
      return verdict.outcome === 'failed' ? { ...verdict, username } : verdict;
    },
  };
}
