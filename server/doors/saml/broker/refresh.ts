import type { RefreshRules, TrustContext } from '../../../brokers/kind.js';
import { OperatorError } from '../../../platform/errors.js';
import type { Edition } from './aggregate/catalogue.js';
import type { SamlBroker } from './broker.js';
import { followUrl, type SamlTrust } from './trust.js';

/** What shows that `next` was published before `trusted`, if anything does. */
function evidenceOfAge(next: Edition, trusted: Edition): string | undefined {
  if (next.createdAt && trusted.createdAt && next.createdAt !== trusted.createdAt) {
    return next.createdAt < trusted.createdAt ? `its creationInstant is before ${trusted.createdAt}` : undefined;
  }
  if (trusted.validUntil && (next.validUntil ?? '') < trusted.validUntil) {
    return `its validUntil is ${next.validUntil ? `before ${trusted.validUntil}` : 'missing'}`;
  }
  return trusted.createdAt && !next.createdAt && next.validUntil === trusted.validUntil
    ? 'its creationInstant is missing'
    : undefined;
}

async function renew(trust: SamlTrust, context: TrustContext): Promise<{ trust: SamlTrust }> {
  if (trust.mechanism !== 'saml-metadata-url') return { trust };
  const { metadataUrl, certificates, metadata, source } = trust;
  const next = await followUrl(metadataUrl, { certificates, entityId: metadata.entityId }, context);
  const evidence = evidenceOfAge(next.edition, trust.edition);
  if (!evidence) return { trust: { ...next, source } };
  throw new OperatorError(
    `${metadataUrl} is older than the trusted metadata: ${evidence}. Ask its publisher for a new one. If they meant ` +
      'it, give --metadata-cert to brokers update again.',
  );
}

export const refresh: RefreshRules<SamlBroker, SamlTrust> = {
  isFetched: ({ mechanism }) => mechanism === 'saml-metadata-url',
  renew,
  keyIdsOf: ({ metadata }) => metadata.signingCertificates,
  maxAgeOf: (trust) => (trust.mechanism === 'saml-metadata-url' ? trust.cacheMs : undefined),
};
