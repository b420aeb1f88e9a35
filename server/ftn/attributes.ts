/** The profile's attributes: friendly name to claim name, which is also the SAML attribute name. */
export const NATURAL_PERSON_ATTRIBUTES = {
  FamilyName: 'urn:oid:2.5.4.4',
  FirstNames: 'urn:oid:1.2.246.575.1.14',
  DateOfBirth: 'urn:oid:1.3.6.1.5.5.7.9.1',
  HETU: 'urn:oid:1.2.246.21',
  SATU: 'urn:oid:1.2.246.22',
  PersonIdentifier: 'http://eidas.europa.eu/attributes/naturalperson/PersonIdentifier',
  FamilyBirthName: 'urn:oid:1.2.246.575.1.3',
  FirstBirthName: 'urn:oid:1.2.246.575.1.4',
  PlaceOfBirth: 'urn:oid:1.3.6.1.5.5.7.9.2',
  CurrentAddress: 'urn:oid:1.2.246.575.1.16',
  Gender: 'urn:oid:1.2.246.575.1.15',
  GivenName: 'urn:oid:2.5.4.42',
  AuthCachingDisabled: 'urn:oid:1.2.246.575.1.18',
} as const;

export const LEGAL_PERSON_ATTRIBUTES = {
  LegalName: 'urn:oid:2.5.4.10',
  LegalPersonIdentifier: 'http://eidas.europa.eu/attributes/legalperson/LegalPersonIdentifier',
  VATRegistration: 'urn:oid:1.2.246.575.1.7',
  LegalAddress: 'urn:oid:1.2.246.575.1.6',
  TaxReference: 'urn:oid:1.2.246.575.1.8',
  BusinessCodes: 'urn:oid:1.2.246.575.1.9',
  LEI: 'urn:oid:1.2.246.575.1.10',
  EORI: 'urn:oid:1.2.246.575.1.11',
  SEED: 'urn:oid:1.2.246.575.1.12',
  SIC: 'urn:oid:1.2.246.575.1.13',
} as const;

export const ATTRIBUTES = { ...NATURAL_PERSON_ATTRIBUTES, ...LEGAL_PERSON_ATTRIBUTES };

export type AttributeName = keyof typeof ATTRIBUTES;

export const ATTRIBUTE_NAMES = Object.keys(ATTRIBUTES) as AttributeName[];

export const CHAIN_LEVEL_ATTRIBUTE = { friendlyName: 'FINChainLevel', name: 'urn:oid:1.2.246.575.1.17' } as const;

export const NAME_AND_BIRTH = ['FamilyName', 'FirstNames', 'DateOfBirth'] as const;
export const PERSON_IDENTIFIERS = ['HETU', 'SATU', 'PersonIdentifier'] as const;
export const COMPANY_IDENTIFIERS = ['VATRegistration', 'LegalPersonIdentifier'] as const;

export const SCOPES = {
  ftn_hetu: [...NAME_AND_BIRTH, 'HETU'],
  ftn_satu: [...NAME_AND_BIRTH, 'SATU'],
  ftn_personidentifier: [...NAME_AND_BIRTH, 'PersonIdentifier'],
} as const satisfies Record<string, readonly AttributeName[]>;

/** The street is kept in two parts because SAML sends it so. */
export interface Address {
  street: string;
  /** The building number and what follows it, such as `3 A 75`. */
  number?: string;
  postalCode: string;
  locality: string;
  /** ISO 3166-1 alpha-2. */
  country: string;
}

export type AttributeValue = string | boolean | Address;

type ValueOf<Name> = Name extends 'CurrentAddress' | 'LegalAddress'
  ? Address
  : Name extends 'AuthCachingDisabled'
    ? boolean
    : string;
type Values<Names extends AttributeName> = { [Name in Names]?: ValueOf<Name> };

/** Of an attribute that an operator has defined. `id` is the definition's, and `value` a list if it allows several. */
export interface DefinedValue {
  id: string;
  value: string | string[];
}

/** By the attribute's name. */
export type DefinedValues = Record<string, DefinedValue>;

/** Text is in precomposed Unicode, and dates are `YYYY-MM-DD`. */
export type Attributes = Values<AttributeName> & { defined?: DefinedValues };

/** Has at least one of `PERSON_IDENTIFIERS`. */
export type Person = Values<keyof typeof NATURAL_PERSON_ATTRIBUTES> &
  Record<(typeof NAME_AND_BIRTH)[number], string> &
  Pick<Attributes, 'defined'>;

/** Has at least one of `COMPANY_IDENTIFIERS`. */
export type Company = Values<keyof typeof LEGAL_PERSON_ATTRIBUTES> & { LegalName: string };

const BY_CLAIM = new Map<string, AttributeName>(ATTRIBUTE_NAMES.map((name) => [ATTRIBUTES[name], name]));

export function attributeOfClaim(claim: string): AttributeName | undefined {
  return BY_CLAIM.get(claim);
}

/** What one scope value asks for: a scope's set, a single claim by its name, or nothing. */
export function attributesOfScope(value: string): readonly AttributeName[] {
  if (Object.hasOwn(SCOPES, value)) return SCOPES[value as keyof typeof SCOPES];
  const single = attributeOfClaim(value);
  return single ? [single] : [];
}

export function isCompanyAttribute(name: AttributeName): boolean {
  return Object.hasOwn(LEGAL_PERSON_ATTRIBUTES, name);
}

/** The first of `PERSON_IDENTIFIERS` that the person has. */
export function identifierOf(person: Pick<Person, (typeof PERSON_IDENTIFIERS)[number]>): string | undefined {
  return person.HETU ?? person.SATU ?? person.PersonIdentifier;
}

export function attributeEntries(attributes: Attributes): [AttributeName, AttributeValue][] {
  const entries: [AttributeName, AttributeValue][] = [];
  for (const name of ATTRIBUTE_NAMES) {
    const value = attributes[name];
    if (value !== undefined) entries.push([name, value]);
  }
  return entries;
}

export function definedEntries({ defined = {} }: Attributes): [string, DefinedValue['value']][] {
  return Object.entries(defined).map(([name, { value }]) => [name, value]);
}

/** The profile's, and then the defined ones. */
export function namesOf(attributes: Attributes): string[] {
  return [...attributeEntries(attributes).map(([name]) => name), ...Object.keys(attributes.defined ?? {})];
}

export function streetAddress({ street, number }: Address): string {
  return number ? `${street} ${number}` : street;
}
