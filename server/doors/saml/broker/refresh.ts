import type { RefreshRules, Renewal, TrustContext } from '../../../brokers/kind.js';
import { OperatorError } from '../../../platform/errors.js';
import type { Edition } from './aggregate/catalogue.js';
import type { SamlBroker } from './broker.js';
import { Unlisted } from './fault.js';
import { followUrl, type Followed, type SamlTrust } from './trust.js';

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

function refuseOlder(next: Edition, { metadataUrl, edition }: Followed): void {
  const evidence = evidenceOfAge(next, edition);
  if (!evidence) return;
  throw new OperatorError(
    `${metadataUrl} is older than the trusted metadata: ${evidence}. Ask its publisher for a new one. If they meant ` +
      'it, give --metadata-cert to brokers update again.',
  );
}

/** A federation revokes a service by leaving it out, so no grace follows. The edition keeps an older copy from undoing it. */
function withdrawn(trust: SamlTrust & Followed, edition: Edition, now: Date): SamlTrust {
  const expiresAt = new Date(Math.min(Date.parse(trust.expiresAt), now.getTime())).toISOString();
  return { ...trust, edition, expiresAt, isWithdrawn: true };
}

async function renew(trust: SamlTrust, context: TrustContext): Promise<Renewal<SamlTrust>> {
  if (trust.mechanism !== 'saml-metadata-url') return { trust };
  const { metadataUrl, certificates, metadata, source } = trust;
  try {
    const next = await followUrl(metadataUrl, { certificates, entityId: metadata.entityId }, context);
    refuseOlder(next.edition, trust);
    return { trust: { ...next, source } };
  } catch (fault) {
    if (!(fault instanceof Unlisted)) throw fault;
    refuseOlder(fault.edition, trust);
    return { trust: withdrawn(trust, fault.edition, context.now), fault };
  }
}

export const refresh: RefreshRules<SamlBroker, SamlTrust> = {
  isFetched: ({ mechanism }) => mechanism === 'saml-metadata-url',
  renew,
  keyIdsOf: ({ metadata }) => metadata.signingCertificates,
  maxAgeOf: (trust) => (trust.mechanism === 'saml-metadata-url' ? trust.cacheMs : undefined),
};
