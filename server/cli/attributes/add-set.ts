import { isScoped, type Definition, type NewDefinition } from '../../attributes/definition.js';
import { isDomain } from '../../attributes/values.js';
import { OperatorError } from '../../platform/errors.js';
import { MAX_SCOPES, storedScopes } from '../../users/defined-values.js';
import { define, type Change } from './changes.js';

/** Without either, the scopes stay fixed or free as they were. */
export interface ScopeFlags {
  scope?: string[];
  anyScope?: boolean;
}

function namedScopes({ scope }: ScopeFlags): string[] | undefined {
  const scopes = scope && [...new Set(scope.map((one) => one.trim().toLowerCase()))].sort();
  const wrong = scopes?.find((one) => !isDomain(one));
  if (wrong !== undefined) throw new OperatorError(`--scope must be a domain such as example.org, not "${wrong}".`);
  if (scopes && scopes.length > MAX_SCOPES) throw new OperatorError(`Give --scope at most ${MAX_SCOPES} times.`);
  return scopes;
}

/** One that has the URI already stays as it is, unless its values would then escape the federation's checks. */
async function member(change: Change, given: NewDefinition): Promise<Definition> {
  const existing = change.definitions.find(({ uri }) => uri === given.uri);
  if (!existing) return define(change, given);
  if (existing.sets || !(isScoped(given) || given.vocabulary)) return existing;
  throw new OperatorError(
    `${given.uri} is already the attribute ${existing.name}, whose values are not checked as the set's ${given.name} ` +
      'needs. Remove that attribute, add the set, and import the values again.',
  );
}

async function settleScopes({ tx }: Change, definition: Definition, flags: ScopeFlags): Promise<void> {
  const fixed = namedScopes(flags) ?? (definition.areScopesFixed && !flags.anyScope ? definition.scopes : undefined);
  const inUse = await storedScopes(tx, definition);
  const strangers = inUse.filter((scope) => fixed && !fixed.includes(scope));
  if (strangers.length > 0) {
    throw new OperatorError(
      `Users have values of ${definition.name} in ${strangers.join(', ')}. Give --scope for each, or correct those users first.`,
    );
  }
  definition.scopes = fixed ?? inUse;
  definition.areScopesFixed = fixed !== undefined;
}

/** Adds what is missing of the set, settles its scopes, and returns all its attributes. */
export async function addSet(
  change: Change,
  set: string,
  given: NewDefinition[],
  flags: ScopeFlags,
): Promise<Definition[]> {
  const { tx, audit, actor } = change;
  const members: Definition[] = [];
  for (const each of given) {
    const definition = await member(change, each);
    definition.sets = [...new Set([...(definition.sets ?? []), set])];
    if (isScoped(definition)) await settleScopes(change, definition, flags);
    members.push(definition);
  }
  const fixedScopes = members.find(({ areScopesFixed }) => areScopesFixed)?.scopes ?? [];
  await tx.query(audit.record({ type: 'attribute.set-added', actor, detail: { set, fixedScopes } }));
  return members;
}
