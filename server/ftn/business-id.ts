import { InvalidValue, tidyIdentifier } from './identifier.js';

const WEIGHTS = [7, 9, 10, 5, 8, 4, 2];

/** A remainder of 1 gives 10, which matches no digit: such numbers are never issued. */
function checkDigit(digits: string): number {
  const sum = WEIGHTS.reduce((total, weight, index) => total + weight * Number(digits[index]), 0);
  return (11 - (sum % 11)) % 11;
}

/** Reads a business ID (Y-tunnus) or its VAT form, and returns it as `1234567-1`. Old IDs lack the leading zero. */
export function parseBusinessId(text: string): string {
  const value = tidyIdentifier(text);
  const [, number, check] = /^(\d{6,7})-(\d)$/.exec(value) ?? /^(?:FI)?(\d{7})(\d)$/.exec(value) ?? [];
  if (!number) throw new InvalidValue('is not a business ID of seven digits, a hyphen and a check digit');
  const digits = number.padStart(7, '0');
  if (checkDigit(digits) !== Number(check)) throw new InvalidValue('has a wrong check digit');
  return `${digits}-${check}`;
}

/** The profile's VATRegistration, from a Finnish business ID or any EU VAT number. Only Finnish ones are checked. */
export function parseVatNumber(text: string): string {
  const value = tidyIdentifier(text);
  if (/^(?!FI)[A-Z]{2}(?=.*\d)[0-9A-Z]{2,12}$/.test(value)) return value;
  return `FI${parseBusinessId(value).replace('-', '')}`;
}
