import { textOfFailure, type Failure, type Offer, type Turn, type Verdict } from '../../login/means.js';
import { provedIdentity } from '../../users/user.js';
import type { MeansParts } from '../parts.js';
import { readAssertion } from './answers.js';
import { newChallenge, spendChallenge } from './challenge.js';
import { relyingPartyOf, TIMEOUT_MS, userHandleOf } from './relying-party.js';
import { PASSKEY_SCRIPT } from './script.js';
import { findPasskey, noteUse } from './store.js';
import { PASSKEY_TEXTS, type PasskeyFailure } from './texts.js';

const failed = (reason: PasskeyFailure, userId?: string): Failure => ({ outcome: 'failed', reason, userId });

export function passkeyOffer(parts: MeansParts): Offer {
  const { config, db, clock } = parts;
  const rpId = relyingPartyOf(config).id;

  async function submit({ login, browser }: Turn, form: URLSearchParams): Promise<Verdict> {
    const answer = readAssertion(form);
    if (!answer || !(await spendChallenge(db, browser, answer.challenge, login.endsAt)))
      return failed('passkey-invalid');
    const passkey = await findPasskey(parts, answer.id);
    if (!passkey || answer.response.userHandle !== userHandleOf(passkey.userId)) return failed('passkey-unknown');

    const { userId } = passkey;
    const { verifyAssertion } = await import('./verify.js');
    const signed = await verifyAssertion(config, answer, passkey.publicKey);
    if (!signed) return failed('passkey-invalid', userId);
    const syncable = passkey.syncable || signed.syncable;
    if (syncable && config.passkeys === 'device-bound') return failed('passkey-synced', userId);
    if (passkey.isLocked) return failed('passkey-locked', userId);
    if (!(await noteUse(parts, { id: answer.id, ...signed }))) return failed('passkey-counter', userId);

    const proof = {
      means: 'passkey',
      identity: provedIdentity(passkey, config.mode),
      user: { userId, loginEpoch: passkey.loginEpoch.toISOString() },
      methods: ['passkey', syncable ? 'swk' : 'hwk', 'user', 'mfa'],
      authenticatedAt: clock(),
    };
    return { outcome: 'proved', proof };
  }

  return {
    action: 'passkey',
    withoutUsername: true,
    submit,
    view({ login, browser, language }) {
      const texts = PASSKEY_TEXTS[language];
      const options = { challenge: newChallenge(browser), rpId, userVerification: 'required', timeout: TIMEOUT_MS };
      const error = textOfFailure(texts.failures, login.progress.failure);
      return { template: 'means/passkey/offer', data: { texts, options }, error, script: PASSKEY_SCRIPT };
    },
  };
}
