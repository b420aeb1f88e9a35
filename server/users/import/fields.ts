import { InvalidValue } from '../../ftn/identifier.js';
import type { Cell, Fault, Field } from './columns.js';
import { refuseGarbled } from './garbled.js';
import { isNullMarker, NULL_IN_PLACE_OF_VALUE, refuseLeftover, type Kind } from './leftovers.js';
import { tidyText } from './values.js';

/** The cells of the person or of one company. What is wrong with them goes to `faults`, so that all is reported. */
export interface Fields {
  /** Tidied and unchecked. Empty for a null marker. */
  text(field: Field): string;
  has(field: Field): boolean;
  /** Undefined when the cell is empty or wrong. */
  optional<T>(field: Field, parse: (text: string) => T): T | undefined;
  required<T>(field: Field, parse: (text: string) => T): T | undefined;
  fault(field: Field, cause: string): void;
}

/** Any other column is `text`. A `code` has so strict a form that its own check is enough. */
const KINDS: Partial<Record<Field, Kind | 'code'>> = {
  username: 'username',
  password: 'password',
  family_name: 'name',
  first_names: 'name',
  given_name: 'name',
  family_birth_name: 'name',
  first_birth_name: 'name',
  place_of_birth: 'name',
  locality: 'name',
  company_locality: 'name',
  hetu: 'code',
  password_hash: 'code',
  totp_secret: 'code',
  country: 'code',
  company_country: 'code',
  locked: 'code',
};

/** The value that a cell gives. */
export function textOf({ column, text, isTyped }: Cell): string {
  if (!isTyped && isNullMarker(text)) return '';
  const tidy = tidyText(text);
  // Every character of a password counts.
  return tidy && column.field === 'password' ? text : tidy;
}

function refuseDamaged(cell: Cell, text: string): void {
  const kind = KINDS[cell.column.field] ?? 'text';
  // A defined attribute's values are checked one by one.
  if (kind === 'code' || cell.isTyped || cell.column.definition) return;
  refuseLeftover(text.trim(), kind);
  refuseGarbled(cell.text, kind);
}

export function fieldsOf(allCells: Cell[], company: number, faults: Fault[]): Fields {
  const cells = new Map<Field, { cell: Cell; text: string }>();
  for (const cell of allCells) {
    const { column } = cell;
    if (column.company !== company) continue;
    const text = textOf(cell);
    const earlier = cells.get(column.field);
    if (!earlier?.text) cells.set(column.field, { cell, text });
    else if (text && text !== earlier.text) {
      const cause = `means the same as ${earlier.cell.column.heading}, but has another value`;
      faults.push({ column: column.heading, cause });
    }
  }

  const has = (field: Field): boolean => Boolean(cells.get(field)?.text);

  function fault(field: Field, cause: string): void {
    const heading = cells.get(field)?.cell.column.heading;
    faults.push({ column: heading ?? (company > 1 ? `${field}_${company}` : field), cause });
  }

  function optional<T>(field: Field, parse: (text: string) => T): T | undefined {
    const given = cells.get(field);
    if (!given?.text) return undefined;
    try {
      refuseDamaged(given.cell, given.text);
      return parse(given.text);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      fault(field, error.message);
      return undefined;
    }
  }

  return {
    text: (field) => cells.get(field)?.text ?? '',
    has,
    fault,
    optional,
    required(field, parse) {
      if (has(field)) return optional(field, parse);
      fault(field, isNullMarker(cells.get(field)?.cell.text ?? '') ? NULL_IN_PLACE_OF_VALUE : 'is missing');
      return undefined;
    },
  };
}
