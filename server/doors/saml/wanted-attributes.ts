// A SAML request names no attributes. They are agreed with the broker, or listed in its metadata.
import {
  attributeOfClaim,
  attributesOfScope,
  COMPANY_IDENTIFIERS,
  isCompanyAttribute,
  NAME_AND_BIRTH,
  PERSON_IDENTIFIERS,
  type AttributeName,
} from '../../ftn/attributes.js';
import type { Wish } from '../../login/admission.js';
import { defaultUris } from '../../login/defined.js';
import { comparable } from '../../login/expectation.js';
import { Refusal } from '../../platform/errors.js';
import type { AttributeService, SamlBroker } from './broker/broker.js';
import { samlProblems as problems } from './problems.js';
import type { TrustedRequest } from './request-trust.js';
import { attribute } from './xml-reading.js';

type Wanted = Pick<Wish, 'attributes' | 'uris' | 'expected' | 'isExact'>;

/** The broker's default scope adds to those that the profile requires. */
function agreedAttributes({ defaultScope = '', allowedAttributes }: SamlBroker): AttributeName[] {
  const agreed = defaultScope.split(' ').flatMap(attributesOfScope);
  const oneOf = (identifiers: readonly [AttributeName, ...AttributeName[]]): AttributeName =>
    identifiers.find((name) => agreed.includes(name)) ??
    identifiers.find((name) => allowedAttributes.includes(name)) ??
    identifiers[0];
  const ofCompany: AttributeName[] = agreed.some(isCompanyAttribute) ? ['LegalName', oneOf(COMPANY_IDENTIFIERS)] : [];
  return [...NAME_AND_BIRTH, oneOf(PERSON_IDENTIFIERS), ...ofCompany, ...agreed];
}

function chosenService({ broker, request }: TrustedRequest): AttributeService | undefined {
  const { attributeServices: services = [] } = broker.metadata;
  const received = attribute(request, 'AttributeConsumingServiceIndex');
  if (received === undefined) return services[0];
  const numberOf = (index: string): number => (/^\d+$/.test(index) ? Number(index) : NaN);
  const service = services.find(({ index }) => numberOf(index) === numberOf(received));
  if (service) return service;
  throw new Refusal(problems['saml-attribute-service-unknown'], {
    expected: services.map(({ index }) => index),
    received,
  });
}

function fromMetadata(trusted: TrustedRequest): Wanted {
  const uris = chosenService(trusted)?.requested ?? [];
  const ofProfile = uris.flatMap(({ uri, values }) => {
    const name = attributeOfClaim(uri);
    if (!name || !trusted.broker.allowedAttributes.includes(name)) return [];
    return { attribute: name, values: values.map((value) => comparable(name, value)) };
  });
  const expected = ofProfile.filter(({ values }) => values.length > 0);
  return { attributes: ofProfile.map((each) => each.attribute), uris, expected, isExact: true };
}

export function wantedAttributes(trusted: TrustedRequest): Wanted {
  const { broker } = trusted;
  if (broker.attributesFromMetadata) return fromMetadata(trusted);
  return { attributes: agreedAttributes(broker), uris: defaultUris(broker) };
}
