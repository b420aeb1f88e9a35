import type { Recorder } from '../../audit/recorder.js';
import type { Offer, Success } from '../../login/means.js';
import type { Claimant } from '../../login/store.js';
import { moveAfter, type Move } from '../../login/success.js';
import { TEXTS } from '../../login/texts/index.js';
import type { Authenticator } from './authenticator.js';
import type { AtCode } from './code-step.js';
import { PASSWORD_TEXTS } from './texts.js';

const WRONG = 'wrong-credentials';

function toCode({ userId, loginEpoch }: Claimant): Success {
  const next: AtCode = { step: 'code', userId, loginEpoch };
  return { outcome: 'continued', next };
}

export function passwordOffer(authenticator: Authenticator, audit: Recorder): Offer {
  return {
    action: 'continue',

    view({ login: { progress }, language }) {
      const texts = PASSWORD_TEXTS[language];
      // Release 13f9e5e marks a failure by the username alone.
      const failure = progress.failure ?? (progress.sealedUsername && WRONG);
      const error = failure === WRONG ? texts.wrongCredentials : undefined;
      return {
        template: 'means/password/offer',
        data: { texts },
        error,
        label: TEXTS[language].continue,
        blamesUsername: true,
      };
    },

    async submit({ login }, form) {
      const username = form.get('username') ?? '';
      const moveFor = (user: Claimant): Move | undefined => moveAfter(audit, login, toCode(user));
      const verdict = await authenticator.checkPassword(username, form.get('password') ?? '', moveFor);
      if (!verdict.accepted) return { outcome: 'failed', reason: WRONG, userId: verdict.userId, username };
      return { isMoved: verdict.isMoved, ...toCode(verdict) };
    },
  };
}
