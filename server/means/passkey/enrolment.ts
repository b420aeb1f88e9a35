import type { Enrolling, Enrolment } from '../../login/activation/enrolment.js';
import { textOfFailure } from '../../login/means.js';
import type { MeansParts } from '../parts.js';
import { readRegistration } from './answers.js';
import { newChallenge, spendChallenge } from './challenge.js';
import { ALGORITHMS, relyingPartyOf, TIMEOUT_MS, userHandleOf } from './relying-party.js';
import { PASSKEY_SCRIPT } from './script.js';
import { findPasskey } from './store.js';
import { PASSKEY_TEXTS, type PasskeyFailure } from './texts.js';

const failed = (failure: PasskeyFailure): { failure: string } => ({ failure });

export function passkeyEnrolment(parts: MeansParts): Enrolment {
  const { config, db } = parts;
  const mustBeBound = config.passkeys === 'device-bound';

  function creationOptions({ invited, browser }: Enrolling): object {
    return {
      challenge: newChallenge(browser),
      rp: { id: relyingPartyOf(config).id, name: config.bank.name },
      user: { id: userHandleOf(invited.id), name: invited.username, displayName: invited.username },
      pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
      authenticatorSelection: { residentKey: 'required', requireResidentKey: true, userVerification: 'required' },
      attestation: 'none',
      extensions: { credProps: true },
      timeout: TIMEOUT_MS,
    };
  }

  return {
    view(turn, failure) {
      const texts = PASSKEY_TEXTS[turn.language];
      const data = { texts, mustBeBound, options: creationOptions(turn) };
      const error = textOfFailure(texts.failures, failure);
      return { template: 'means/passkey/enrolment', data, error, script: PASSKEY_SCRIPT };
    },

    async submit({ invited, browser, endsAt }, form) {
      const answer = readRegistration(form);
      if (!answer || !(await spendChallenge(db, browser, answer.challenge, endsAt))) return failed('passkey-invalid');
      const { verifyRegistration } = await import('./verify.js');
      const passkey = await verifyRegistration(config, answer);
      // A key that is not discoverable could never be found at a login.
      if (!passkey || answer.clientExtensionResults?.credProps?.rk === false) return failed('passkey-invalid');
      if (passkey.syncable && mustBeBound) return failed('passkey-synced');
      const holder = (await findPasskey(parts, passkey.id))?.userId ?? invited.id;
      return holder === invited.id ? { passkey } : failed('passkey-invalid');
    },
  };
}
