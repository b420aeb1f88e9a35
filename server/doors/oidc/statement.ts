import { isDeepStrictEqual } from 'node:util';
import type { Keys } from '../../keys/keys.js';
import { statementOf, type EntityStatement, type StatementSubject } from '../../keys/statements.js';
import { lackedAlgorithms } from '../../keys/storage.js';
import type { Config } from '../../platform/config.js';
import type { Platform } from '../../platform/platform.js';
import { providerMetadata } from './metadata.js';

/** The members that list what our own keys do. */
const OF_OUR_KEYS = /^((id_token|userinfo|introspection)_signing|request_object_encryption)_alg_values_supported$/;

export function withoutAlgorithms(metadata: Record<string, unknown>, lacked: string[]): Record<string, unknown> {
  if (lacked.length === 0) return metadata;
  const narrowed = Object.keys(metadata)
    .filter((name) => OF_OUR_KEYS.test(name))
    .map((name) => [name, (metadata[name] as string[]).filter((alg) => !lacked.includes(alg))] as const);
  return { ...metadata, ...Object.fromEntries(narrowed) };
}

export function subjectOf(config: Config, lacked: string[] = []): StatementSubject {
  return { issuer: config.issuer, metadata: { openid_provider: withoutAlgorithms(providerMetadata(config), lacked) } };
}

/** The statement that the issuer's servers give, with its fingerprint. Issues the first one if no server has run. */
export async function currentStatement({
  config,
  keys,
}: Pick<Platform, 'config'> & { keys: Keys }): Promise<EntityStatement> {
  const lacked = config.hsm ? lackedAlgorithms((await keys.ensure()).keys) : [];
  return keys.statement(subjectOf(config, lacked));
}

/** What an operator should hear when the statement's metadata differs from discovery. */
export function staleMetadataWarning(
  statements: EntityStatement[],
  config: Config,
  lacked: string[] = [],
): string | undefined {
  const stated = statementOf(statements, config)?.metadata.openid_provider as Record<string, unknown> | undefined;
  if (!stated) return undefined;
  const current = withoutAlgorithms(providerMetadata(config), lacked);
  const names = Object.keys({ ...stated, ...current }).filter(
    (name) => !isDeepStrictEqual(stated[name], current[name]),
  );
  if (names.length === 0) return undefined;
  return `The entity statement's metadata is out of date (${names.join(', ')}). Tell brokers that pin its fingerprint, and run: ftn-idp keys statement --reissue`;
}
