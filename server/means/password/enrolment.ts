import type { Enrolling, Enrolment } from '../../login/activation/enrolment.js';
import { textOfFailure } from '../../login/means.js';
import type { Platform } from '../../platform/platform.js';
import { PASSWORD_LENGTH } from '../../users/passwords.js';
import { enrolmentOf, TOTP_SECRET_BYTES, totpStepOf } from '../../users/second-factor.js';
import type { Authenticator } from './authenticator.js';
import { ENROLMENT_TEXTS } from './enrolment-texts.js';
import { faultOfPassword } from './password-rule.js';

/** The same on every showing of the page, and stored nowhere until a code has proved it. */
const secretOf = ({ browser }: Enrolling): Buffer => browser.derive('totp').subarray(0, TOTP_SECRET_BYTES);

export function passwordEnrolment(
  authenticator: Authenticator,
  { config, clock }: Pick<Platform, 'config' | 'clock'>,
): Enrolment {
  return {
    async view(turn, failure) {
      const { renderSVG } = await import('uqr');
      const texts = ENROLMENT_TEXTS[turn.language];
      const { secret, uri } = enrolmentOf(secretOf(turn), config.bank.name, turn.invited.username);
      const error = textOfFailure(texts.failures, failure);
      // A failure's name begins with its field's.
      const invalid = error && failure.split('-')[0];
      const qrCode = renderSVG(uri, { border: 4 });
      const data = { texts, secret, uri, qrCode, invalid, minLength: PASSWORD_LENGTH.minInProduction };
      return { template: 'means/password/enrolment', data, error };
    },

    async submit(turn, form) {
      const password = form.get('password') ?? '';
      const failure = faultOfPassword(password, turn.invited, config.bank.name);
      if (failure) return { failure };
      if (form.get('repeat') !== password) return { failure: 'repeat-differs' };
      const secret = secretOf(turn);
      const step = totpStepOf((form.get('code') ?? '').replace(/\s/g, ''), secret, clock());
      if (step === undefined) return { failure: 'code-wrong' };
      return { passwordHash: await authenticator.hash(password), totp: { secret, step } };
    },
  };
}
