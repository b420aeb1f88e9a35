import type { Offer } from '../../login/means.js';
import { TEXTS } from '../../login/texts/index.js';
import type { Authenticator } from './authenticator.js';
import type { AtCode } from './code-step.js';
import { PASSWORD_TEXTS } from './texts.js';

const WRONG = 'wrong-credentials';

export function passwordOffer(authenticator: Authenticator): Offer {
  return {
    action: 'continue',

    view({ login: { progress }, language }) {
      const texts = PASSWORD_TEXTS[language];
      // Schema 007's program marks a failure by the username alone.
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

    async submit(_turn, form) {
      const username = form.get('username') ?? '';
      const verdict = await authenticator.checkPassword(username, form.get('password') ?? '');
      if (!verdict.accepted) return { outcome: 'failed', reason: WRONG, userId: verdict.userId, username };
      const next: AtCode = { step: 'code', userId: verdict.userId, loginEpoch: verdict.loginEpoch };
      return { outcome: 'continued', next };
    },
  };
}
