import type { Means } from '../../login/means.js';
import type { MeansParts } from '../parts.js';
import { createAuthenticator } from './authenticator.js';
import { codeStep } from './code-step.js';
import { passwordEnrolment } from './enrolment.js';
import { passwordOffer } from './offer.js';

/** A password, and then a one-time code. */
export async function createMeans(parts: MeansParts): Promise<Means> {
  const authenticator = await createAuthenticator(parts);
  const { queueLimit } = parts.config.passwords;
  return {
    name: 'password',
    alias: 'pwd',
    offer: passwordOffer(authenticator, parts.audit),
    steps: [codeStep(authenticator, parts)],
    enrolment: passwordEnrolment(authenticator, parts),
    readings: [
      {
        name: 'ftn_password_hashes',
        help: 'Password checks running and waiting.',
        read: () => authenticator.hashQueue(),
      },
      { name: 'ftn_password_queue_limit', help: 'Password checks that may wait.', read: () => queueLimit },
    ],
  };
}
