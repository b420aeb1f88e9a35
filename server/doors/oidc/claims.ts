import {
  attributeEntries,
  ATTRIBUTES,
  CHAIN_LEVEL_ATTRIBUTE,
  SCOPES,
  streetAddress,
  type Attributes,
  type AttributeValue,
} from '../../ftn/attributes.js';
import type { IdentificationResult } from '../../login/identification.js';

function claimValue(value: AttributeValue): unknown {
  if (typeof value !== 'object') return value;
  return {
    street_address: streetAddress(value),
    locality: value.locality,
    postal_code: value.postalCode,
    country: value.country,
  };
}

/** The approved attributes under their claim names. */
export function personClaims({ attributes, defined, chainLevel }: IdentificationResult): Record<string, unknown> {
  const claims = Object.fromEntries(
    attributeEntries(attributes).map(([name, value]) => [ATTRIBUTES[name], claimValue(value)]),
  );
  for (const { uri, value } of defined) claims[uri] = value;
  return chainLevel ? { ...claims, [CHAIN_LEVEL_ATTRIBUTE.name]: chainLevel } : claims;
}

/** The scopes whose whole set is being sent. */
export function grantedScope(attributes: Attributes): string {
  const whole = Object.entries(SCOPES).filter(([, names]) => names.every((name) => name in attributes));
  return ['openid', ...whole.map(([scope]) => scope)].join(' ');
}
