import {
  COMPANY_IDENTIFIERS,
  isCompanyAttribute,
  namesOf,
  PERSON_IDENTIFIERS,
  type AttributeName,
  type Attributes,
  type Company,
} from '../ftn/attributes.js';
import { meets, type Level } from '../ftn/levels.js';
import { Refusal } from '../platform/errors.js';
import type { Identity } from '../users/user.js';
import { pickDefined } from './defined.js';
import { isExpectedCompany, isExpectedPerson, withoutUnexpected } from './expectation.js';
import type { IdentificationRequest } from './identification.js';
import { outcomeProblems } from './problems.js';

/** What the approval page shows, and so what may be sent. */
export interface Release {
  level: Level;
  person: Attributes;
  /** Those that have an identifier that was asked for. At most one is sent. */
  companies: { name: string; attributes: Attributes }[];
  /** When a company is sent in the person's place: what is sent if they act for themselves. It is the last choice. */
  personAlone?: Attributes;
  /** The name of the defined attribute of whose values the person chooses one. */
  choiceOf?: string;
}

function pick(source: Attributes, names: AttributeName[]): Attributes {
  return Object.fromEntries(names.filter((name) => source[name] !== undefined).map((name) => [name, source[name]]));
}

function shown(company: Company, names: AttributeName[]): Release['companies'][number] {
  return { name: company.LegalName, attributes: pick(company, names) };
}

function companiesFor(
  { attributes, isExact, expected = [] }: IdentificationRequest,
  user: Identity,
): Release['companies'] {
  const telling = isExact ? attributes.filter(isCompanyAttribute) : COMPANY_IDENTIFIERS;
  return user.companies
    .filter((company) => isExpectedCompany(expected, company))
    .map((company) => shown(company, attributes))
    .filter((company) => telling.some((name) => company.attributes[name]));
}

/** Returns the refusal for a person who has no value. */
function withSingle(release: Release, single: string): Release | Refusal {
  const { person, companies } = release;
  if (namesOf(person).length + companies.length === 0) {
    return new Refusal(outcomeProblems['attribute-unavailable'], { expected: single });
  }
  const hasSeveral = [person.defined?.[single]?.value].flat().length > 1;
  return hasSeveral ? { ...release, choiceOf: single } : release;
}

/** Returns the refusal when this person cannot give what the broker needs. */
export function releaseFor(request: IdentificationRequest, user: Identity): Release | Refusal {
  const { levels, attributes, isExact, single, expected = [], companyReplacesPerson } = request;
  if (!isExpectedPerson(expected, user.person)) return new Refusal(outcomeProblems['person-other']);

  const level = levels.find((candidate) => meets(user.assurance, candidate));
  if (!level) return new Refusal(outcomeProblems['level-not-met'], { expected: levels, received: user.assurance });

  const identifiers = PERSON_IDENTIFIERS.filter((name) => attributes.includes(name));
  const lacksIdentifier = !isExact && identifiers.length > 0 && !identifiers.some((name) => user.person[name]);

  const finnish = companyReplacesPerson ? user.companies.filter((one) => one.VATRegistration?.startsWith('FI')) : [];
  if (finnish.length > 0) {
    const personAlone = lacksIdentifier ? undefined : pick(user.person, attributes);
    return { level, person: {}, companies: finnish.map((one) => shown(one, attributes)), personAlone };
  }
  if (lacksIdentifier) return new Refusal(outcomeProblems['identifier-unavailable'], { expected: identifiers });

  const defined = pickDefined(request.defined ?? [], user.person.defined);
  const person = withoutUnexpected(expected, pick(user.person, attributes));
  if (defined) person.defined = defined;
  const release = { level, person, companies: companyReplacesPerson ? [] : companiesFor(request, user) };
  return single === undefined ? release : withSingle(release, single);
}

/** The values among which the person chooses, if there is such a choice. */
export function valuesToChoose({ person, choiceOf }: Release): string[] {
  return choiceOf === undefined ? [] : [person.defined?.[choiceOf]?.value ?? []].flat();
}

/** Those for whom the person can act, in the order of the approval page. */
export function partiesToChoose({ companies, personAlone }: Release): Attributes[] {
  return [...companies.map(({ attributes }) => attributes), ...(personAlone ? [personAlone] : [])];
}

function chosen<Item>(items: Item[], choice: string | null): Item | undefined {
  return items.find((_, index) => String(index) === choice);
}

/** Undefined when the person must choose a company or a value, and the form names none. */
export function approvedAttributes(release: Release, form: URLSearchParams): Attributes | undefined {
  const { person, companies, choiceOf } = release;
  const held = choiceOf && person.defined?.[choiceOf];
  if (held) {
    const value = chosen(valuesToChoose(release), form.get('value'));
    return value === undefined ? undefined : { defined: { [choiceOf]: { ...held, value: [value] } } };
  }
  const parties = partiesToChoose(release);
  if (parties.length < 2) return Object.assign({}, person, parties[0]);
  const party = chosen(parties, form.get('company') ?? (companies.length === 1 ? '0' : null));
  return party && { ...person, ...party };
}
