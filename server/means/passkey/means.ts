import type { Means } from '../../login/means.js';
import type { MeansParts } from '../parts.js';
import { passkeyEnrolment } from './enrolment.js';
import { passkeyOffer } from './offer.js';

/** A discoverable WebAuthn credential that verifies its user. */
export function createMeans(parts: MeansParts): Means {
  return { name: 'passkey', offer: passkeyOffer(parts), steps: [], enrolment: passkeyEnrolment(parts) };
}
