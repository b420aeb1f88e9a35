import { z } from 'zod';
import type { Core } from '../../app.js';
import { definitionNamed } from '../../attributes/definition.js';
import { SETS } from '../../attributes/sets.js';
import { OperatorError } from '../../platform/errors.js';
import { addSet } from './add-set.js';
import { changeDefinitions, define, relabel, type Change } from './changes.js';
import { described } from './names.js';

const label = z.string().optional();
const entrySchema = z.union([
  z.enum(Object.keys(SETS)),
  z.strictObject({
    name: z.string(),
    uri: z.string(),
    multiple: z.boolean().optional(),
    fi: label,
    sv: label,
    en: label,
  }),
]);

async function declare(change: Change, given: unknown): Promise<unknown> {
  const { data: entry } = entrySchema.safeParse(given);
  if (entry === undefined) {
    const sets = Object.keys(SETS).join('", "');
    throw new OperatorError(
      `Each of "attributes" must be "${sets}", or an object with "name", "uri" and the other flags of attributes add.`,
    );
  }
  if (typeof entry === 'string') {
    const members = SETS[entry] ?? [];
    const isWhole = members.every(({ uri }) => definitionNamed(change.definitions, uri)?.sets?.includes(entry));
    return isWhole || addSet(change, entry, members, {});
  }
  const wanted = described(entry.name, entry);
  const stored = change.definitions.find(({ name, uri }) => name === wanted.name && uri === wanted.uri);
  if (!stored) return define(change, wanted);
  if (stored.multiple === wanted.multiple) return relabel(change, stored, wanted.labels);
  throw new OperatorError(`The attribute ${stored.name} is stored with another "multiple". Remove it first.`);
}

/** Defines what a setup file names and the database lacks. */
export function declareAttributes(core: Core, entries: unknown[]): Promise<void> {
  return changeDefinitions(core, 'system', async (change) => {
    for (const entry of entries) await declare(change, entry);
  });
}
