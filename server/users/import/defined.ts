import type { Definition } from '../../attributes/definition.js';
import { isUri, parseValue } from '../../attributes/values.js';
import type { DefinedValue, DefinedValues } from '../../ftn/attributes.js';
import { InvalidValue } from '../../ftn/identifier.js';
import { VALUE_SEPARATOR, type Cell } from './columns.js';
import { textOf, type Fields } from './fields.js';
import { refuseGarbled } from './garbled.js';
import { isNullMarker, refuseLeftover } from './leftovers.js';
import { parseText, tidyText } from './values.js';

const MAX_VALUES = 50;

/** A URI has escapes and question marks by right, and an attribute of the operator's may well be a truth value. */
function refuseDamaged(raw: string, text: string): void {
  if ((isUri(text) && !/[^!-~]/.test(text)) || /^(true|false)$/.test(text)) return;
  refuseLeftover(text, 'text');
  refuseGarbled(raw, 'text');
}

function parseValues(definition: Definition, cell: string): string[] {
  const given = cell.split(VALUE_SEPARATOR).filter((raw) => tidyText(raw) && !isNullMarker(raw));
  if (given.length > MAX_VALUES) throw new InvalidValue(`has more than ${MAX_VALUES} values`);
  const values = given.map((raw) => {
    const text = tidyText(raw);
    refuseDamaged(raw, text);
    return parseValue(definition, parseText(text));
  });
  const distinct = [...new Set(values)];
  if (distinct.length > 1 && !definition.multiple) {
    throw new InvalidValue('has several values, but the attribute was not defined with --multiple; keep one');
  }
  return distinct;
}

/** Undefined when the person has none. */
export function readDefined(cells: Cell[], fields: Fields): DefinedValues | undefined {
  const entries = cells.flatMap((cell) => {
    const { definition, field } = cell.column;
    if (!definition || !textOf(cell)) return [];
    const [first, ...rest] = fields.optional(field, () => parseValues(definition, cell.text)) ?? [];
    if (first === undefined) return [];
    return [[definition.name, { id: definition.id, value: definition.multiple ? [first, ...rest] : first }] as const];
  });
  return entries.length > 0 ? Object.fromEntries<DefinedValue>(entries) : undefined;
}
