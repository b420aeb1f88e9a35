import {
  attributeEntries,
  ATTRIBUTES,
  CHAIN_LEVEL_ATTRIBUTE,
  type Address,
  type AttributeName,
  type AttributeValue,
} from '../ftn/attributes.js';
import type { IdentificationResult } from '../login/identification.js';
import { element } from './xml-writing.js';

export interface SamlAttribute {
  name: string;
  friendlyName: string;
  /** An XML Schema type. */
  type: 'string' | 'date' | 'boolean';
  value: string;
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

function typed(name: AttributeName, value: AttributeValue): Pick<SamlAttribute, 'type' | 'value'> {
  if (typeof value === 'boolean') return { type: 'boolean', value: String(value) };
  if (typeof value === 'object') return { type: 'string', value: encodeAddress(value) };
  return { type: name === 'DateOfBirth' ? 'date' : 'string', value };
}

export function samlAttributes({ attributes, chainLevel }: IdentificationResult): SamlAttribute[] {
  return [
    ...attributeEntries(attributes).map(([name, value]) => ({
      name: ATTRIBUTES[name],
      friendlyName: name,
      ...typed(name, value),
    })),
    ...(chainLevel ? [{ ...CHAIN_LEVEL_ATTRIBUTE, type: 'string', value: chainLevel } as const] : []),
  ];
}
