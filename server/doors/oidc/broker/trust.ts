import { epochSeconds } from '../../../platform/clock.js';
import type { Config } from '../../../platform/config.js';
import { messageOf, OperatorError } from '../../../platform/errors.js';
import { decodeText } from '../../../platform/files.js';
import { digest } from '../../../platform/random.js';
import type { SamlMetadata } from '../../../brokers/broker.js';
import { lastExpiryOf } from './certificates.js';
import type { Statement } from './entity-statement.js';
import { fetchDocument } from '../../../brokers/fetch-document.js';
import { parseKeyJson } from './key-files.js';
import { checkKeys, type CheckedKeys } from './public-keys.js';
import { ANCHOR_NAMES, flagOf, type KeySource } from '../../../brokers/registration.js';
import { NotAJwt, refuseExpired } from './signed-document.js';
import { readSignedJwks, type DatedKeys } from './signed-jwks.js';
import { trustFirstStatement, trustNextStatement, type StatementChain } from './statement-trust.js';

type StatementKeys = StatementChain & DatedKeys;

/** How we came to trust a broker's keys, and what we last verified. */
export type Trust = { /** From `digestOfSource`. */ source: string } & (
  | ({ mechanism: 'statement-url'; url: string } & StatementKeys)
  | ({ mechanism: 'pinned-statement' } & StatementKeys)
  | ({ mechanism: 'pinned-keys' } & CheckedKeys)
  | ({ mechanism: 'jwks-uri'; url: string } & CheckedKeys)
  | { mechanism: 'saml-metadata'; metadata: SamlMetadata; expiresAt: string }
);

export type OidcTrust = Exclude<Trust, { mechanism: 'saml-metadata' }>;

export const isUrl = (value: unknown): value is string => typeof value === 'string' && /^https?:\/\//i.test(value);

/** Tells whether a registration that is declared again names the same source. */
export const digestOfSource = (source: KeySource): string => digest(JSON.stringify(source)).toString('base64url');

export function statementOf(trust: Trust): Statement | undefined {
  return 'statement' in trust ? trust.statement : undefined;
}

/** Whether the keys come over the network, and so are refreshed and can go stale. */
export function isFetched(trust: Trust): boolean {
  return 'url' in trust || Boolean(statementOf(trust)?.metadata.signed_jwks_uri);
}

function fetchFor({ mode, brokerKeys }: Config, url: string): Promise<Buffer> {
  return fetchDocument(url, { allowHttp: mode === 'test', allowPrivateAddresses: brokerKeys.allowPrivateAddresses });
}

async function fetchPlainJwks(url: string, config: Config): Promise<CheckedKeys> {
  return checkKeys(parseKeyJson(decodeText(await fetchFor(config, url), url), url), url);
}

async function keysUnder(statement: Statement, config: Config, now: Date, issuedAt?: number): Promise<DatedKeys> {
  const { signed_jwks_uri: url, jwks } = statement.metadata;
  if (url) return readSignedJwks(await fetchFor(config, url), statement, now, issuedAt);
  // These keys end with the statement, whatever an earlier signed JWKS said.
  return { ...(await checkKeys(jwks, "the entity statement's metadata")), keysExpireAt: undefined };
}

function checkSource(source: KeySource): void {
  const given = (['jwks', 'entityStatement', 'jwksUri', 'samlMetadata'] as const).filter((name) => name in source);
  const isAnchored = ANCHOR_NAMES.some((name) => name in source);
  const rules: [broken: boolean, message: string][] = [
    [given.length > 1, `A broker's keys come from one source. Give only one of ${given.map(flagOf).join(' and ')}.`],
    [
      isAnchored && !source.entityStatement,
      '--fingerprint, --trust-root and --trust-statement vouch for a statement. Add --entity-statement.',
    ],
    [
      isUrl(source.entityStatement) && !isAnchored,
      'A URL alone does not prove whose entity statement it serves. Add --fingerprint with the SHA-256 that the ' +
        "broker's contact person gave you, --trust-statement with a copy of the statement, or --trust-root with " +
        'its root certificate.',
    ],
    [
      Boolean(source.allowDeprecatedJwksUri && !source.jwksUri),
      '--allow-deprecated-jwks-uri goes with --jwks-uri. Add that, or leave it out.',
    ],
    [
      'jwksUri' in source && !source.allowDeprecatedJwksUri,
      'A plain JWKS URI is deprecated, because nothing but TLS vouches for its keys. Use --entity-statement or ' +
        '--jwks, or add --allow-deprecated-jwks-uri.',
    ],
  ];
  const message = rules.find(([broken]) => broken)?.[1];
  if (message) throw new OperatorError(message);
}

/** Verifies a source that the operator gave, fetching what it points to. */
export async function establishTrust(given: KeySource, config: Config, now: Date): Promise<Trust> {
  checkSource(given);
  const { jwks, entityStatement, jwksUri, samlMetadata } = given;
  const source = digestOfSource(given);
  if (samlMetadata) {
    const { signingCertificates, encryptionCertificates, validUntil } = samlMetadata;
    const ends = [signingCertificates, encryptionCertificates].map(lastExpiryOf);
    const expiresAt = new Date(Math.min(...ends, validUntil ? Date.parse(validUntil) : Infinity)).toISOString();
    return { source, mechanism: 'saml-metadata', metadata: samlMetadata, expiresAt };
  }
  if (jwks) return { source, mechanism: 'pinned-keys', ...(await checkKeys(jwks, 'the key set')) };
  if (jwksUri) return { source, mechanism: 'jwks-uri', url: jwksUri, ...(await fetchPlainJwks(jwksUri, config)) };
  if (!entityStatement) {
    throw new OperatorError(
      'The broker has no keys. Give --jwks, --entity-statement or --saml-metadata, or make some with --generate-keys.',
    );
  }
  const url = isUrl(entityStatement) ? entityStatement : undefined;
  const bytes = url ? await fetchFor(config, url) : Buffer.from(entityStatement);
  const chain = await trustFirstStatement(bytes, given, now);
  const keys = { ...chain, ...(await keysUnder(chain.statement, config, now)) };
  return url
    ? { source, mechanism: 'statement-url', url, ...keys }
    : { source, mechanism: 'pinned-statement', ...keys };
}

export interface Renewal {
  trust: Trust;
  /** Why the statement could not be had. The keys were then verified with the last trusted one. */
  statementFault?: unknown;
}

type UrlTrust = Extract<Trust, { mechanism: 'statement-url' }>;

/** A broker must be able to withdraw a key while its statement is out of reach. */
async function renewKeysAlone(trust: UrlTrust, statementFault: unknown, config: Config, now: Date): Promise<Renewal> {
  const { statement, keysIssuedAt } = trust;
  if (!statement.metadata.signed_jwks_uri || statement.expiresAt <= epochSeconds(now)) throw statementFault;
  try {
    return { trust: { ...trust, ...(await keysUnder(statement, config, now, keysIssuedAt)) }, statementFault };
  } catch (error) {
    throw new OperatorError(`${messageOf(statementFault)} ${messageOf(error)}`);
  }
}

async function renewFromUrl(trust: UrlTrust, config: Config, now: Date): Promise<Renewal> {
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

/** Fetches the broker's documents again. Throws unless all that came are trusted, and the keys are among them. */
export async function renewTrust(trust: Trust, config: Config, now: Date): Promise<Renewal> {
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
