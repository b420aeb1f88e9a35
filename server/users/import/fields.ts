import { InvalidValue } from '../../ftn/identifier.js';
import type { Cell, Fault, Field } from './columns.js';
import { tidyText } from './values.js';

/** The cells of the person or of one company. What is wrong with them goes to `faults`, so that all is reported. */
export interface Fields {
  has(field: Field): boolean;
  /** Undefined when the cell is empty or wrong. */
  optional<T>(field: Field, parse: (text: string) => T): T | undefined;
  required<T>(field: Field, parse: (text: string) => T): T | undefined;
  fault(field: Field, cause: string): void;
}

export function fieldsOf(allCells: Cell[], company: number, faults: Fault[]): Fields {
  const cells = new Map<Field, { heading: string; text: string }>();
  for (const { column, text: given } of allCells) {
    if (column.company !== company) continue;
    const tidy = tidyText(given);
    // Every character of a password counts.
    const text = tidy && column.field === 'password' ? given : tidy;
    const earlier = cells.get(column.field);
    if (!earlier?.text) cells.set(column.field, { heading: column.heading, text });
    else if (text && text !== earlier.text) {
      faults.push({ column: column.heading, cause: `means the same as ${earlier.heading}, but has another value` });
    }
  }

  const has = (field: Field): boolean => Boolean(cells.get(field)?.text);

  function fault(field: Field, cause: string): void {
    faults.push({ column: cells.get(field)?.heading ?? (company > 1 ? `${field}_${company}` : field), cause });
  }

  function optional<T>(field: Field, parse: (text: string) => T): T | undefined {
    const text = cells.get(field)?.text;
    try {
      return text ? parse(text) : undefined;
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      fault(field, error.message);
      return undefined;
    }
  }

  return {
    has,
    fault,
    optional,
    required(field, parse) {
      if (!has(field)) fault(field, 'is missing');
      return optional(field, parse);
    },
  };
}
