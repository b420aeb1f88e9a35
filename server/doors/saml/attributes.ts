import { attributeEntries, ATTRIBUTES, CHAIN_LEVEL_ATTRIBUTE, type Address } from '../../ftn/attributes.js';
import type { IdentificationResult } from '../../login/identification.js';
import { element } from './xml-writing.js';

export interface SamlAttribute {
  name: string;
  friendlyName: string;
  value: string | string[];
  type?: 'xs:string';
}

/** As in the profile's example: elements without a root or a namespace declaration, each on a line of its own. */
function encodeAddress({ street, number, locality, postalCode, country }: Address): string {
  const parts = {
    Thoroughfare: street,
    LocatorDesignator: number,
    PostName: locality,
    PostCode: postalCode,
    AdminunitFirstline: country,
  };
  const lines = Object.entries(parts).map(([name, text]) =>
    text ? `${element(`eidas:${name}`, {}, text).xml}\r\n` : '',
  );
  return Buffer.from(lines.join('')).toString('base64');
}

export function samlAttributes({ attributes, defined, chainLevel }: IdentificationResult): SamlAttribute[] {
  const released = attributeEntries(attributes).map(([name, value]): SamlAttribute => ({
    name: ATTRIBUTES[name],
    friendlyName: name,
    value: typeof value === 'object' ? encodeAddress(value) : String(value),
    // The profile's date is an xs:date, a type for which pysaml2 refuses the whole assertion. So it states no type.
    type: name === 'DateOfBirth' ? undefined : 'xs:string',
  }));
  for (const { name, uri, value } of defined)
    released.push({ name: uri, friendlyName: name, value, type: 'xs:string' });
  return chainLevel ? [...released, { ...CHAIN_LEVEL_ATTRIBUTE, value: chainLevel, type: 'xs:string' }] : released;
}
