import { severalSources } from '../../../brokers/choose-kind.js';
import { flagOf } from '../../../brokers/flag-names.js';
import type { TrustContext } from '../../../brokers/kind.js';
import { digestOfSource, fetchFor, isUrl } from '../../../brokers/sources.js';
import { earliest, SECOND } from '../../../platform/clock.js';
import type { Config } from '../../../platform/config.js';
import { OperatorError } from '../../../platform/errors.js';
import { decodeText } from '../../../platform/files.js';
import type { Statement } from './entity-statement.js';
import { parseKeyJson } from './key-files.js';
import { checkKeys, type CheckedKeys } from './public-keys.js';
import { ANCHOR_NAMES, type KeySource } from './registration.js';
import { readSignedJwks, type DatedKeys } from './signed-jwks.js';
import { trustFirstStatement, type StatementChain } from './statement-trust.js';

type StatementKeys = StatementChain & DatedKeys;

export type OidcTrust = { source: string } & (
  | ({ mechanism: 'statement-url'; url: string } & StatementKeys)
  | ({ mechanism: 'pinned-statement' } & StatementKeys)
  | ({ mechanism: 'pinned-keys' } & CheckedKeys)
  | ({ mechanism: 'jwks-uri'; url: string } & CheckedKeys)
);

export function statementOf(trust: OidcTrust): Statement | undefined {
  return 'statement' in trust ? trust.statement : undefined;
}

export function statementExpiryOf(trust: OidcTrust): Date | undefined {
  return 'statement' in trust ? new Date(trust.statement.expiresAt * SECOND) : undefined;
}

export function keysExpiryOf(trust: OidcTrust): Date | undefined {
  return 'statement' in trust && trust.keysExpireAt !== undefined ? new Date(trust.keysExpireAt * SECOND) : undefined;
}

export const expiryOf = (trust: OidcTrust): Date | undefined =>
  earliest([statementExpiryOf(trust), keysExpiryOf(trust)]);

export async function fetchPlainJwks(url: string, config: Config): Promise<CheckedKeys> {
  return checkKeys(parseKeyJson(decodeText(await fetchFor(config, url), url), url), url);
}

export async function keysUnder(
  statement: Statement,
  config: Config,
  now: Date,
  issuedAt?: number,
): Promise<DatedKeys> {
  const { signed_jwks_uri: url, jwks } = statement.metadata;
  if (url) return readSignedJwks(await fetchFor(config, url), statement, now, issuedAt);
  // These keys end with the statement, whatever an earlier signed JWKS said.
  return { ...(await checkKeys(jwks, "the entity statement's metadata")), keysExpireAt: undefined };
}

function checkSource(source: KeySource): void {
  const given = (['jwks', 'entityStatement', 'jwksUri'] as const).filter((name) => name in source);
  if (given.length > 1) throw severalSources(given.map((name) => flagOf(name)));
  const isAnchored = ANCHOR_NAMES.some((name) => name in source);
  const rules: [broken: boolean, message: string][] = [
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

export async function establishTrust(given: KeySource, { config, now }: TrustContext): Promise<OidcTrust> {
  checkSource(given);
  const { jwks, entityStatement, jwksUri } = given;
  const source = digestOfSource(given);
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

/** With the pinned keys of each use that `jwks` has no key for. */
async function withOtherUses(jwks: object, old: OidcTrust): Promise<object> {
  if (old.mechanism !== 'pinned-keys') return jwks;
  const { keys } = await checkKeys(jwks, 'the key set');
  return { keys: [...keys, ...old.keys.filter(({ use }) => !keys.some((key) => key.use === use))] };
}

/** New signing keys can leave the pinned encryption keys in place, and the other way round. */
export async function amendSource(source: KeySource, old: OidcTrust, isPartial: boolean): Promise<KeySource> {
  if (source.jwks && isPartial) return { ...source, jwks: await withOtherUses(source.jwks, old) };
  // An anchor alone vouches anew for what the known URL serves.
  const isAnchorAlone = Object.keys(source).every((name) => ANCHOR_NAMES.some((anchor) => anchor === name));
  return isAnchorAlone && old.mechanism === 'statement-url' ? { ...source, entityStatement: old.url } : source;
}
