import {
  attributeEntries,
  PERSON_IDENTIFIERS,
  streetAddress,
  type AttributeName,
  type Attributes,
  type AttributeValue,
} from '../ftn/attributes.js';
import { tidyIdentifier } from '../ftn/identifier.js';

/** The broker wants the attribute only with one of these values. For a person's identifier, it wants nobody else. */
export interface Expectation {
  attribute: AttributeName;
  values: string[];
}

export function isPersonIdentifier(name: AttributeName): boolean {
  return PERSON_IDENTIFIERS.some((identifier) => identifier === name);
}

/** The form in which an attribute is compared with an expected value. */
export function comparable(name: AttributeName, value: AttributeValue): string {
  if (typeof value === 'object')
    return [streetAddress(value), value.postalCode, value.locality, value.country].join(' | ').normalize('NFC');
  return name === 'HETU' || name === 'SATU' ? tidyIdentifier(String(value)) : String(value).normalize('NFC');
}

function isAsExpected(expected: Expectation[], name: AttributeName, value: AttributeValue | undefined): boolean {
  return expected
    .filter(({ attribute }) => attribute === name)
    .every(({ values }) => value !== undefined && values.includes(comparable(name, value)));
}

/** A person who lacks an expected identifier is someone else. */
export function isExpectedPerson(expected: Expectation[], person: Attributes): boolean {
  return PERSON_IDENTIFIERS.every((name) => isAsExpected(expected, name, person[name]));
}

export function isExpectedCompany(expected: Expectation[], company: Attributes): boolean {
  return attributeEntries(company).every(([name, value]) => isAsExpected(expected, name, value));
}

export function withoutUnexpected(expected: Expectation[], attributes: Attributes): Attributes {
  return Object.fromEntries(
    attributeEntries(attributes).filter(([name, value]) => isAsExpected(expected, name, value)),
  );
}
