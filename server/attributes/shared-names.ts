import type { AttributeName } from '../ftn/attributes.js';

/** What the federations call the profile's attributes. The URI is the same, so there is one attribute. */
export const SHARED_NAMES: Record<string, AttributeName> = {
  sn: 'FamilyName',
  givenName: 'GivenName',
  nationalIdentificationNumber: 'HETU',
  electronicIdentificationNumber: 'SATU',
  o: 'LegalName',
};

export function sharedAttribute(name: string): AttributeName | undefined {
  return Object.entries(SHARED_NAMES).find(([shared]) => shared.toLowerCase() === name.toLowerCase())?.[1];
}
