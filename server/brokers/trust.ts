import type { Config } from '../platform/config.js';
import { OperatorError } from '../platform/errors.js';
import { decodeText } from '../platform/files.js';
import { digest } from '../platform/random.js';
import type { SamlMetadata } from './broker.js';
import { lastExpiryOf } from './certificates.js';
import { readSignedJwks, trustFirstStatement, trustNextStatement, type Statement } from './entity-statement.js';
import { fetchDocument } from './fetch-document.js';
import { parseKeyJson } from './key-files.js';
import { checkKeys, type CheckedKeys } from './public-keys.js';
import { flagOf, type KeySource } from './registration.js';
import { refuseExpired } from './signed-document.js';

type StatementKeys = CheckedKeys & { statement: Statement; keysIssuedAt?: number };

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

async function keysUnder(statement: Statement, config: Config, now: Date, issuedAt?: number): Promise<StatementKeys> {
  const { signed_jwks_uri: url, jwks } = statement.metadata;
  const keys = url
    ? await readSignedJwks(await fetchFor(config, url), statement, now, issuedAt)
    : await checkKeys(jwks, "the entity statement's metadata");
  return { statement, ...keys };
}

function checkSource(source: KeySource): void {
  const given = (['jwks', 'entityStatement', 'jwksUri', 'samlMetadata'] as const).filter((name) => name in source);
  const isAnchored = Boolean(source.fingerprint ?? source.trustRoot);
  const rules: [broken: boolean, message: string][] = [
    [given.length > 1, `A broker's keys come from one source. Give only one of ${given.map(flagOf).join(' and ')}.`],
    [
      isAnchored && !source.entityStatement,
      '--fingerprint and --trust-root vouch for a statement. Add --entity-statement.',
    ],
    [
      isUrl(source.entityStatement) && !isAnchored,
      'A URL alone does not prove whose entity statement it serves. Add --fingerprint with the SHA-256 that the ' +
        "broker's contact person gave you, or --trust-root with its root certificate.",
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
  const keys = await keysUnder(await trustFirstStatement(bytes, given, now), config, now);
  return url
    ? { source, mechanism: 'statement-url', url, ...keys }
    : { source, mechanism: 'pinned-statement', ...keys };
}

/** Fetches the broker's documents again. Either all of them are trusted, or this throws. */
export async function renewTrust(trust: Trust, config: Config, now: Date): Promise<Trust> {
  switch (trust.mechanism) {
    case 'statement-url': {
      const statement = await trustNextStatement(await fetchFor(config, trust.url), trust.statement, now);
      return { ...trust, ...(await keysUnder(statement, config, now, trust.keysIssuedAt)) };
    }
    case 'pinned-statement':
      refuseExpired('The pinned entity statement', trust.statement.expiresAt, now);
      return { ...trust, ...(await keysUnder(trust.statement, config, now, trust.keysIssuedAt)) };
    case 'jwks-uri':
      return { ...trust, ...(await fetchPlainJwks(trust.url, config)) };
    default:
      return trust;
  }
}
