import type { Step } from '../../login/means.js';
import { epochOf, type Claimant } from '../../login/store.js';
import { MINUTE, type Clock } from '../../platform/clock.js';
import type { Authenticator } from './authenticator.js';
import { PASSWORD_TEXTS, type PasswordTexts } from './texts.js';

/** The password was right. `lockedUntil` is ISO 8601. */
export type AtCode = Claimant & { step: 'code'; failure?: 'wrong' | 'locked'; lockedUntil?: string };

const METHODS = ['pwd', 'otp', 'mfa'];

function errorOf({ failure, lockedUntil }: AtCode, texts: PasswordTexts, now: Date): string | undefined {
  if (failure !== 'locked') return failure && texts.wrongCode;
  if (!lockedUntil) return texts.locked;
  const minutes = Math.ceil((Date.parse(lockedUntil) - now.getTime()) / MINUTE);
  return minutes > 0 ? texts.lockedFor(minutes) : undefined;
}

export function codeStep(authenticator: Authenticator, clock: Clock): Step<AtCode> {
  return {
    name: 'code',
    // The check of the code can tell the person how long a lockout lasts.
    judgesUserChange: true,

    view({ login, language }) {
      const texts = PASSWORD_TEXTS[language];
      const error = errorOf(login.progress, texts, clock());
      return { template: 'means/password/code', heading: texts.codeTitle, data: { texts }, error };
    },

    async submit({ login }, form) {
      const user = { userId: login.progress.userId, loginEpoch: epochOf(login) };
      const verdict = await authenticator.checkCode(user.userId, form.get('code') ?? '', user.loginEpoch);
      if (verdict.outcome === 'revoked') return verdict;
      if (verdict.outcome === 'accepted') {
        return {
          outcome: 'proved',
          proof: { means: 'password', identity: verdict.user, user, methods: METHODS, authenticatedAt: clock() },
        };
      }
      const isLocked = verdict.outcome === 'locked';
      const lockedUntil = isLocked ? verdict.until?.toISOString() : undefined;
      const next: AtCode = { step: 'code', ...user, failure: verdict.outcome, lockedUntil };
      return { outcome: 'failed', reason: isLocked ? 'locked' : 'wrong-code', userId: user.userId, next };
    },
  };
}
