import {
  COMPANY_IDENTIFIERS,
  PERSON_IDENTIFIERS,
  type AttributeName,
  type Attributes,
  type Company,
} from '../ftn/attributes.js';
import { meets, type Level } from '../ftn/levels.js';
import { Refusal } from '../platform/errors.js';
import type { Identity } from '../users/user.js';
import { isExpectedCompany, isExpectedPerson, withoutUnexpected } from './expectation.js';
import type { IdentificationRequest } from './identification.js';
import { outcomeProblems } from './problems.js';

/** What the approval page shows, and so what may be sent. */
export interface Release {
  level: Level;
  person: Attributes;
  /** Those that have an identifier that was asked for. At most one is sent. */
  companies: { name: string; attributes: Attributes }[];
}

function pick(source: Attributes, names: AttributeName[]): Attributes {
  return Object.fromEntries(names.filter((name) => source[name] !== undefined).map((name) => [name, source[name]]));
}

function shown(company: Company, names: AttributeName[]): Release['companies'][number] {
  return { name: company.LegalName, attributes: pick(company, names) };
}

/** Returns the refusal when this person cannot give what the broker needs. */
export function releaseFor(
  { levels, attributes, expected = [], companyReplacesPerson }: IdentificationRequest,
  user: Identity,
): Release | Refusal {
  if (!isExpectedPerson(expected, user.person)) return new Refusal(outcomeProblems['person-other']);

  const level = levels.find((candidate) => meets(user.assurance, candidate));
  if (!level) return new Refusal(outcomeProblems['level-not-met'], { expected: levels, received: user.assurance });

  const finnish = companyReplacesPerson ? user.companies.filter((one) => one.VATRegistration?.startsWith('FI')) : [];
  if (finnish.length > 0) return { level, person: {}, companies: finnish.map((one) => shown(one, attributes)) };

  const identifiers = PERSON_IDENTIFIERS.filter((name) => attributes.includes(name));
  if (identifiers.length > 0 && !identifiers.some((name) => user.person[name])) {
    return new Refusal(outcomeProblems['identifier-unavailable'], { expected: identifiers });
  }

  const companyIdentifiers = COMPANY_IDENTIFIERS.filter((name) => attributes.includes(name));
  const companies = (companyReplacesPerson ? [] : user.companies)
    .filter((company) => companyIdentifiers.some((name) => company[name]))
    .filter((company) => isExpectedCompany(expected, company));
  return {
    level,
    person: withoutUnexpected(expected, pick(user.person, attributes)),
    companies: companies.map((company) => shown(company, attributes)),
  };
}

/** Undefined when the person has several companies and `choice` names none of them. */
export function approvedAttributes({ person, companies }: Release, choice: string | null): Attributes | undefined {
  if (companies.length < 2) return { ...person, ...companies[0]?.attributes };
  const company = companies.find((_, index) => String(index) === choice);
  return company && { ...person, ...company.attributes };
}
