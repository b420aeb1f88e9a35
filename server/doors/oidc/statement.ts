import { isDeepStrictEqual } from 'node:util';
import type { Keys } from '../../keys/keys.js';
import { statementOf, type EntityStatement, type StatementSubject } from '../../keys/statements.js';
import type { Config } from '../../platform/config.js';
import type { Platform } from '../../platform/platform.js';
import { providerMetadata } from './metadata.js';

export function subjectOf(config: Config): StatementSubject {
  return { issuer: config.issuer, metadata: { openid_provider: providerMetadata(config) } };
}

/** The statement that the issuer's servers give, with its fingerprint. Issues the first one if no server has run. */
export function currentStatement({
  config,
  keys,
}: Pick<Platform, 'config'> & { keys: Keys }): Promise<EntityStatement> {
  return keys.statement(subjectOf(config));
}

/** What an operator should hear when the statement's metadata differs from discovery. */
export function staleMetadataWarning(statements: EntityStatement[], config: Config): string | undefined {
  const stated = statementOf(statements, config)?.metadata.openid_provider as Record<string, unknown> | undefined;
  if (!stated) return undefined;
  const current = providerMetadata(config);
  const names = Object.keys({ ...stated, ...current }).filter(
    (name) => !isDeepStrictEqual(stated[name], current[name]),
  );
  if (names.length === 0) return undefined;
  return `The entity statement's metadata is out of date (${names.join(', ')}). Tell brokers that pin its fingerprint, and run: ftn-idp keys statement --reissue`;
}
