import { X509Certificate } from 'node:crypto';
import { expiryWarning } from '../../../brokers/expiry.js';
import { dayOf } from '../../../platform/clock.js';
import type { SamlBroker, SamlMetadata } from './broker.js';
import type { SamlTrust } from './trust.js';
import { quoted } from './wording.js';

const RENEW = 'Ask the broker for new metadata, and give it to brokers update --saml-metadata.';

function certificateWarnings(
  { signingCertificates, encryptionCertificates }: SamlMetadata,
  now: Date,
  remedy = RENEW,
): string[] {
  return [...new Set([...signingCertificates, ...encryptionCertificates])].flatMap((pem) => {
    const { subject = '', validFrom, validTo } = new X509Certificate(pem);
    const uses = [signingCertificates.includes(pem) && 'signing', encryptionCertificates.includes(pem) && 'encryption'];
    const name = `The ${uses.filter(Boolean).join(' and ')} certificate ${quoted(subject.replaceAll('\n', ', '))}`;
    return new Date(validFrom) > now
      ? [`${name} is not used before ${dayOf(validFrom)}, when it becomes valid.`]
      : expiryWarning(name, new Date(validTo), now, remedy);
  });
}

/** What an operator should know about pinned metadata, as sentences. */
export function metadataWarnings(metadata: SamlMetadata, now: Date): string[] {
  const ofDocument = metadata.validUntil
    ? expiryWarning('The metadata', new Date(metadata.validUntil), now, RENEW)
    : ['The metadata has no validUntil, which the profile requires. It is trusted until its certificates expire.'];
  return [...ofDocument, ...certificateWarnings(metadata, now)];
}

/** Published metadata is valid for days by design, so its `validUntil` is no news until it has passed. */
function trustWarnings({ metadata, trustedUntil }: SamlBroker, trust: SamlTrust, now: Date): string[] {
  if (trust.mechanism === 'saml-metadata') return metadataWarnings(metadata, now);
  if (trust.isWithdrawn) return ['The broker is refused, because its federation has withdrawn it from the metadata.'];
  const lastEnd = Math.max(...trust.certificates.map((pem) => Date.parse(new X509Certificate(pem).validTo)));
  const getNext = "Get the publisher's next one, and give both to brokers update --metadata-cert.";
  const isRefused = trustedUntil && trustedUntil <= now;
  const isUndated = !trust.edition.validUntil && !trust.edition.createdAt;
  return [
    ...(isRefused ? ['The broker is refused, because its metadata has expired or is stale. Run brokers refresh.'] : []),
    ...(isUndated
      ? ["The metadata's root has no validUntil, so an old copy cannot be told from the current one."]
      : []),
    ...expiryWarning('The certificate that signs the metadata', new Date(lastEnd), now, getNext),
    ...certificateWarnings(metadata, now, 'Ask the broker to publish a new one.'),
  ];
}

function attributeWarnings({ attributesFromMetadata, metadata, defaultScope }: SamlBroker): string[] {
  if (!attributesFromMetadata) return [];
  const unused = defaultScope ? ['--default-scope has no effect beside --attributes-from-metadata.'] : [];
  if (metadata.attributeServices?.some(({ requested }) => requested.length > 0)) return unused;
  return [...unused, `The stored metadata has no RequestedAttribute, so the broker gets no attribute. ${RENEW}`];
}

export function warnings(broker: SamlBroker, trust: SamlTrust, now: Date): string[] {
  return [...trustWarnings(broker, trust, now), ...attributeWarnings(broker)];
}
