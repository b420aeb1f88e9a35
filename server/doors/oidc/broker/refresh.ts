import type { RefreshRules, Renewal, TrustContext } from '../../../brokers/kind.js';
import { fetchFor } from '../../../brokers/sources.js';
import { epochSeconds } from '../../../platform/clock.js';
import type { Config } from '../../../platform/config.js';
import { messageOf, OperatorError } from '../../../platform/errors.js';
import type { OidcBroker } from './broker.js';
import { NotAJwt, refuseExpired } from './signed-document.js';
import { trustNextStatement } from './statement-trust.js';
import { fetchPlainJwks, keysUnder, statementOf, type OidcTrust } from './trust.js';

type UrlTrust = Extract<OidcTrust, { mechanism: 'statement-url' }>;

/** A broker must be able to withdraw a key while its statement is out of reach. */
async function renewKeysAlone(trust: UrlTrust, fault: unknown, config: Config, now: Date): Promise<Renewal<OidcTrust>> {
  const { statement, keysIssuedAt } = trust;
  if (!statement.metadata.signed_jwks_uri || statement.expiresAt <= epochSeconds(now)) throw fault;
  try {
    return { trust: { ...trust, ...(await keysUnder(statement, config, now, keysIssuedAt)) }, fault };
  } catch (error) {
    throw new OperatorError(`${messageOf(fault)} ${messageOf(error)}`);
  }
}

async function renewFromUrl(trust: UrlTrust, config: Config, now: Date): Promise<Renewal<OidcTrust>> {
  let bytes, chain;
  try {
    bytes = await fetchFor(config, trust.url);
    chain = await trustNextStatement(bytes, trust, now);
  } catch (error) {
    // A statement that came and is not to be trusted casts doubt on all that the broker's site serves.
    if (bytes && !(error instanceof NotAJwt)) throw error;
    return renewKeysAlone(trust, error, config, now);
  }
  return { trust: { ...trust, ...chain, ...(await keysUnder(chain.statement, config, now, trust.keysIssuedAt)) } };
}

async function renew(trust: OidcTrust, { config, now }: TrustContext): Promise<Renewal<OidcTrust>> {
  switch (trust.mechanism) {
    case 'statement-url':
      return renewFromUrl(trust, config, now);
    case 'pinned-statement':
      refuseExpired('The pinned entity statement', trust.statement.expiresAt, now);
      return { trust: { ...trust, ...(await keysUnder(trust.statement, config, now, trust.keysIssuedAt)) } };
    case 'jwks-uri':
      return { trust: { ...trust, ...(await fetchPlainJwks(trust.url, config)) } };
    default:
      return { trust };
  }
}

export const refresh: RefreshRules<OidcBroker, OidcTrust> = {
  isFetched: (trust) => 'url' in trust || Boolean(statementOf(trust)?.metadata.signed_jwks_uri),
  renew,
  keyIdsOf: ({ keys }) => keys.map(({ kid, n, x, y }) => JSON.stringify([kid, n, x, y])),
  // The keys are new, but their expiry is that of the old ones.
  mendCopied: (trust) => ('statement' in trust ? { ...trust, keysExpireAt: undefined } : trust),
};
