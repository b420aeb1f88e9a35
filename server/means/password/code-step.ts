import type { Step, Success } from '../../login/means.js';
import { CLAIMANT_ID, epochOf, type Claimant } from '../../login/store.js';
import { moveAfter } from '../../login/success.js';
import { MINUTE } from '../../platform/clock.js';
import type { Identity } from '../../users/user.js';
import type { MeansParts } from '../parts.js';
import { codeRowOf, type Authenticator, type CodeRow } from './authenticator.js';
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

export function codeStep(authenticator: Authenticator, { audit, clock }: MeansParts): Step<AtCode> {
  return {
    name: 'code',
    // The check of the code can tell the person how long a lockout lasts.
    judgesUserChange: true,
    reads: codeRowOf(CLAIMANT_ID),

    view({ login, language }) {
      const texts = PASSWORD_TEXTS[language];
      const error = errorOf(login.progress, texts, clock());
      return { template: 'means/password/code', heading: texts.codeTitle, data: { texts }, error };
    },

    async submit({ login }, form) {
      const user = { userId: login.progress.userId, loginEpoch: epochOf(login) };
      const authenticatedAt = clock();
      const proved = (identity: Identity): Success => ({
        outcome: 'proved',
        proof: { means: 'password', identity, user, methods: METHODS, authenticatedAt },
      });
      const verdict = await authenticator.checkCode(user.userId, form.get('code') ?? '', user.loginEpoch, {
        read: login.read as CodeRow | undefined,
        moveFor: (identity) => moveAfter(audit, login, proved(identity)),
      });
      if (verdict.outcome === 'revoked') return verdict;
      if (verdict.outcome === 'accepted') return { isMoved: verdict.isMoved, ...proved(verdict.user) };
      const isLocked = verdict.outcome === 'locked';
      const lockedUntil = isLocked ? verdict.until?.toISOString() : undefined;
      const next: AtCode = { step: 'code', ...user, failure: verdict.outcome, lockedUntil };
      return { outcome: 'failed', reason: isLocked ? 'locked' : 'wrong-code', userId: user.userId, next };
    },
  };
}
