import type { Address, Company, Person } from '../../ftn/attributes.js';
import { parseVatNumber } from '../../ftn/business-id.js';
import { parseHetu, type Hetu } from '../../ftn/hetu.js';
import { InvalidValue, parseEidasIdentifier } from '../../ftn/identifier.js';
import { parseSatu } from '../../ftn/satu.js';
import { HOUR, later } from '../../platform/clock.js';
import type { Mode } from '../../platform/config.js';
import type { Fields } from './fields.js';
import { parseCountry, parseDate, parseGender, parseLei, parseName, parsePostalCode } from './values.js';
import { parseFirstNames, parseStreet, parseStreetNumber, parseText } from './values.js';

/** Finland is at most this far ahead of UTC. */
const FINNISH_OFFSET_MS = 3 * HOUR;

const PYTHON_NULL = "is Python's mark for a missing value; remove it, or write a real name as NONE";

function withoutUndefined<T extends object>(object: T): T {
  const defined = {} as T;
  for (const key in object) if (object[key] !== undefined) defined[key] = object[key];
  return defined;
}

function parseHetuFor(mode: Mode, text: string): Hetu {
  const hetu = parseHetu(text);
  if (mode === 'test' && !hetu.isArtificial) {
    throw new InvalidValue("may be a real person's; test mode takes only artificial individual numbers, 900 to 999");
  }
  if (mode === 'production' && hetu.isArtificial) {
    throw new InvalidValue('is artificial (individual number 900 to 999), which production refuses');
  }
  return hetu;
}

function readAddress(fields: Fields, prefix: '' | 'company_'): Address | undefined {
  const parts = ['street', 'street_number', 'postal_code', 'locality'] as const;
  if (!parts.some((part) => fields.has(`${prefix}${part}`))) return undefined;
  const country = fields.has(`${prefix}country`) ? fields.optional(`${prefix}country`, parseCountry) : 'FI';
  const line = fields.required(`${prefix}street`, parseStreet);
  const givenNumber = fields.optional(`${prefix}street_number`, parseStreetNumber);
  const postalCode = fields.required(`${prefix}postal_code`, (text) => parsePostalCode(text, country ?? ''));
  const locality = fields.required(`${prefix}locality`, parseName);
  if (!line || !postalCode || !locality || !country) return undefined;
  if (givenNumber) return { street: line, number: givenNumber, postalCode, locality, country };
  const [, street = line, number] = /^(\D+) (\d.*)$/.exec(line) ?? [];
  return withoutUndefined({ street, number, postalCode, locality, country });
}

export function readPerson(fields: Fields, mode: Mode, now: Date): Person | undefined {
  const hetu = fields.optional('hetu', (text) => parseHetuFor(mode, text));
  if (!fields.has('hetu')) {
    if (!fields.has('satu') && !fields.has('person_identifier')) {
      fields.fault('hetu', 'is missing; a user needs a HETU, a SATU or an eIDAS identifier');
    } else if (!fields.has('date_of_birth')) {
      fields.fault('date_of_birth', 'is missing, and there is no HETU to take it from');
    }
  }
  const DateOfBirth =
    fields.optional('date_of_birth', (text) => parseDate(text, hetu?.dateOfBirth)) ?? hetu?.dateOfBirth;
  if (DateOfBirth && (DateOfBirth < '1800' || new Date(DateOfBirth) > later(now, FINNISH_OFFSET_MS))) {
    fields.fault(hetu ? 'hetu' : 'date_of_birth', 'gives a date of birth in the future or before 1800');
  }

  const FamilyName = fields.required('family_name', parseName);
  const FirstNames = fields.required('first_names', parseFirstNames);
  if (FamilyName === 'None' && FirstNames === 'None') fields.fault('family_name', PYTHON_NULL);
  // None is somebody's name, but in a column that is often empty it is far more likely to be Python's null.
  const parseOtherName = (text: string): string => {
    if (text === 'None' && !`${FamilyName} ${FirstNames}`.includes(text)) throw new InvalidValue(PYTHON_NULL);
    return parseName(text);
  };
  const others = {
    HETU: hetu?.value,
    SATU: fields.optional('satu', parseSatu),
    PersonIdentifier: fields.optional('person_identifier', parseEidasIdentifier),
    GivenName: fields.optional('given_name', parseOtherName),
    FamilyBirthName: fields.optional('family_birth_name', parseOtherName),
    FirstBirthName: fields.optional('first_birth_name', parseOtherName),
    PlaceOfBirth: fields.optional('place_of_birth', parseOtherName),
    Gender: fields.optional('gender', parseGender),
    CurrentAddress: readAddress(fields, ''),
  };
  if (!FamilyName || !FirstNames || !DateOfBirth) return undefined;
  return withoutUndefined({ FamilyName, FirstNames, DateOfBirth, ...others });
}

export function readCompany(fields: Fields): Company | undefined {
  const LegalName = fields.required('company_name', parseText);
  if (!fields.has('business_id') && !fields.has('legal_person_identifier')) {
    fields.fault('business_id', 'is missing; a company needs a business ID or an eIDAS identifier');
  }
  const others = {
    VATRegistration: fields.optional('business_id', parseVatNumber),
    LegalPersonIdentifier: fields.optional('legal_person_identifier', parseEidasIdentifier),
    LegalAddress: readAddress(fields, 'company_'),
    TaxReference: fields.optional('tax_reference', parseText),
    BusinessCodes: fields.optional('business_codes', parseText),
    LEI: fields.optional('lei', parseLei),
    EORI: fields.optional('eori', parseText),
    SEED: fields.optional('seed', parseText),
    SIC: fields.optional('sic', parseText),
  };
  return LegalName === undefined ? undefined : withoutUndefined({ LegalName, ...others });
}
