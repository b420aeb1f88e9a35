// Each change is one transaction over the definitions, the users' values and the brokers' options.
import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Core } from '../../app.js';
import { definitionNamed, type Definition, type NewDefinition } from '../../attributes/definition.js';
import { holdDefinitions, writeDefinitions } from '../../attributes/store.js';
import type { Actor } from '../../audit/event.js';
import { reloadAllowed, withdrawAttribute } from '../../brokers/attribute-holders.js';
import type { Queryable } from '../../platform/database.js';
import { OperatorError } from '../../platform/errors.js';
import { eraseValues } from '../../users/defined-values.js';
import { checkNames } from './names.js';

const MAX_DEFINITIONS = 200;

/** `definitions` may be changed in place, and are stored when the work ends. */
export interface Change {
  tx: Queryable;
  audit: Core['audit'];
  actor: Actor;
  definitions: Definition[];
}

export function changeDefinitions<T>(
  { db, audit }: Core,
  actor: Actor,
  work: (change: Change) => Promise<T>,
): Promise<T> {
  return db.transaction(async (tx) => {
    const definitions = await holdDefinitions(tx);
    const result = await work({ tx, audit, actor, definitions });
    await writeDefinitions(tx, definitions);
    return result;
  });
}

export function knownDefinition(definitions: Definition[], name: string): Definition {
  const definition = definitionNamed(definitions, name);
  if (definition) return definition;
  throw new OperatorError(`No attribute "${name}" has been defined. See them with: ftn-idp attributes list`);
}

export async function define({ tx, audit, actor, definitions }: Change, given: NewDefinition): Promise<Definition> {
  checkNames(given, definitions);
  const definition = { id: randomBytes(6).toString('base64url'), ...given };
  if (definitions.push(definition) > MAX_DEFINITIONS) {
    throw new OperatorError(`At most ${MAX_DEFINITIONS} attributes can be defined. Remove one that is not in use.`);
  }
  const { name, uri, multiple } = definition;
  // A broker that was saved during the removal of an earlier attribute of this name may still list it.
  await withdrawAttribute(tx, audit, name, actor);
  await tx.query(audit.record({ type: 'attribute.added', actor, detail: { name, uri, multiple } }));
  return definition;
}

export async function relabel(
  { tx, audit, actor }: Change,
  definition: Definition,
  labels: Definition['labels'],
): Promise<Definition> {
  if (isDeepStrictEqual(definition.labels, labels)) return definition;
  definition.labels = labels;
  await reloadAllowed(tx, definition.name);
  await tx.query(audit.record({ type: 'attribute.labelled', actor, detail: { name: definition.name, ...labels } }));
  return definition;
}

/** Returns how many users had it, and which brokers were allowed it. */
export async function undefine(
  { tx, audit, actor, definitions }: Change,
  definition: Definition,
): Promise<{ users: number; brokers: string[] }> {
  const { name, uri } = definition;
  definitions.splice(definitions.indexOf(definition), 1);
  const users = await eraseValues(tx, definition);
  const brokers = await withdrawAttribute(tx, audit, name, actor);
  await tx.query(audit.record({ type: 'attribute.removed', actor, detail: { name, uri, users } }));
  return { users, brokers };
}
