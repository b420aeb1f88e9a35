import { randomInt, randomUUID } from 'node:crypto';
import type { Offer, Turn, Verdict } from '../../login/means.js';
import type { FirstProgress } from '../../login/store.js';
import type { Clock } from '../../platform/clock.js';
import { APP_TEXTS, type AppFailure } from './texts.js';
import type { AtApp } from './waiting-step.js';

/** No two look alike, and without vowels they spell no word. */
const CODE_CHARACTERS = 'CDFHJKLMNPRTVWX23479';
const CODE_LENGTH = 5;

const USER_ID = /^[^\p{Cc}\p{Cs}]{1,100}$/u;
const NO_USER_ID: AppFailure = 'app-no-user-id';

function randomCode(): string {
  return Array.from({ length: CODE_LENGTH }, () => CODE_CHARACTERS[randomInt(CODE_CHARACTERS.length)]).join('');
}

export function appOffer(clock: Clock): Offer {
  /** The waiting step sends the request. Only one of two clicks gets the login there, so the phone rings once. */
  function start({ browser }: Turn<FirstProgress>, typed: string): Promise<Verdict> {
    const userId = typed.trim().normalize();
    const sealedUserId = browser.seal(userId);
    const askedAt = clock().toISOString();
    const next: AtApp = { step: 'app', requestId: randomUUID(), code: randomCode(), sealedUserId, askedAt };
    const refusal: Verdict = { outcome: 'failed', reason: NO_USER_ID, username: userId };
    return Promise.resolve(USER_ID.test(userId) ? { outcome: 'continued', next } : refusal);
  }

  return {
    action: 'app',
    start,
    submit: (turn, form) => start(turn, form.get('username') ?? ''),

    view({ login: { progress }, language }) {
      const texts = APP_TEXTS[language];
      const error = texts.failures[progress.failure as AppFailure] as string | undefined;
      const blamesUsername = progress.failure === NO_USER_ID;
      return { template: 'means/app/offer', data: { texts }, label: texts.offer, error, blamesUsername };
    },
  };
}
