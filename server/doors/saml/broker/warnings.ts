import { X509Certificate } from 'node:crypto';
import { DAY, later } from '../../../platform/clock.js';
import type { SamlMetadata } from './broker.js';
import { dayOf, quoted } from './wording.js';

const EXPIRY_NOTICE_MS = 30 * DAY;
const RENEW = 'Ask the broker for new metadata, and give it to brokers update --saml-metadata.';

function expiryWarning(subject: string, end: Date, now: Date): string[] {
  if (end >= later(now, EXPIRY_NOTICE_MS)) return [];
  return [`${subject} ${end <= now ? 'expired' : 'expires'} on ${dayOf(end)}. ${RENEW}`];
}

function certificateWarnings({ signingCertificates, encryptionCertificates }: SamlMetadata, now: Date): string[] {
  return [...new Set([...signingCertificates, ...encryptionCertificates])].flatMap((pem) => {
    const { subject = '', validFrom, validTo } = new X509Certificate(pem);
    const uses = [signingCertificates.includes(pem) && 'signing', encryptionCertificates.includes(pem) && 'encryption'];
    const name = `The ${uses.filter(Boolean).join(' and ')} certificate ${quoted(subject.replaceAll('\n', ', '))}`;
    return new Date(validFrom) > now
      ? [`${name} is not used before ${dayOf(validFrom)}, when it becomes valid.`]
      : expiryWarning(name, new Date(validTo), now);
  });
}

/** What an operator should know about pinned metadata, as sentences. */
export function metadataWarnings(metadata: SamlMetadata, now: Date): string[] {
  const ofDocument = metadata.validUntil
    ? expiryWarning('The metadata', new Date(metadata.validUntil), now)
    : ['The metadata has no validUntil, which the profile requires. It is trusted until its certificates expire.'];
  return [...ofDocument, ...certificateWarnings(metadata, now)];
}
