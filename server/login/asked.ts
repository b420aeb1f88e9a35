import type { Broker } from '../brokers/broker.js';
import {
  ATTRIBUTE_NAMES,
  attributesOfScope,
  COMPANY_IDENTIFIERS,
  isCompanyAttribute,
  NAME_AND_BIRTH,
  PERSON_IDENTIFIERS,
  type AttributeName,
} from '../ftn/attributes.js';
import { Refusal } from '../platform/errors.js';
import { askedAttributes, defaultUris, type WishedUri } from './defined.js';
import type { IdentificationRequest } from './identification.js';
import { admissionProblems as problems } from './problems.js';

/** The attributes that a message asks for. */
export interface AttributeWish {
  attributes: readonly AttributeName[];
  /** For defined attributes. */
  uris?: readonly WishedUri[];
  /** Asks for just these, as far as they are allowed: no default scope, and none of the profile's rules on whole sets. */
  isExact?: boolean;
  /**
   * Asks for one value of the attribute of this name, and for nothing else. A person with several chooses, and one with
   * none ends the login with `attribute-unavailable`.
   */
  single?: string;
}

function allowedOf(asked: readonly string[], broker: Broker): AttributeName[] {
  return ATTRIBUTE_NAMES.filter((name) => asked.includes(name) && broker.allowedAttributes.includes(name));
}

function releasableAttributes(asked: readonly AttributeName[], broker: Broker): AttributeName[] {
  const allowed = allowedOf(asked, broker);
  const identifies = (names: readonly AttributeName[]): boolean =>
    PERSON_IDENTIFIERS.some((name) => names.includes(name));
  if (identifies(asked) && !identifies(allowed)) {
    throw new Refusal(problems['identifier-not-allowed'], { expected: broker.allowedAttributes, received: asked });
  }
  if (!allowed.some(isCompanyAttribute)) return allowed;
  if (!identifies(allowed) || !NAME_AND_BIRTH.every((name) => allowed.includes(name))) {
    throw new Refusal(problems['company-without-person'], { received: allowed });
  }
  if (!allowed.includes('LegalName') || !COMPANY_IDENTIFIERS.some((name) => allowed.includes(name))) {
    throw new Refusal(problems['company-incomplete'], { received: allowed });
  }
  return allowed;
}

type Asked = Pick<IdentificationRequest, 'attributes' | 'defined' | 'isExact' | 'single'>;

function askedAlone(single: string, broker: Broker): Asked {
  const attributes = allowedOf([single], broker);
  const defined = askedAttributes(broker.definedAttributes?.filter(({ name }) => name === single) ?? [], broker);
  if (attributes.length > 0 || defined) return { attributes, defined, isExact: true, single };
  throw new Refusal(problems['attribute-not-allowed'], { expected: broker.allowedAttributes, received: single });
}

/** What of them the broker may receive. */
export function askedOf({ attributes, uris = [], isExact, single }: AttributeWish, broker: Broker): Asked {
  if (single !== undefined) return askedAlone(single, broker);
  const defined = askedAttributes(uris, broker);
  if (isExact) return { attributes: allowedOf(attributes, broker), defined, isExact };
  if (attributes.length > 0 || defined) return { attributes: releasableAttributes(attributes, broker), defined };
  const byDefault = (broker.defaultScope?.split(' ') ?? []).flatMap(attributesOfScope);
  return { attributes: releasableAttributes(byDefault, broker), defined: askedAttributes(defaultUris(broker), broker) };
}
