import { checkCharacter, InvalidValue, tidyIdentifier } from './identifier.js';

/** Returns the SATU in upper case, without spaces. */
export function parseSatu(text: string): string {
  const value = tidyIdentifier(text);
  if (!/^\d{8}[0-9A-Z]$/.test(value)) throw new InvalidValue('is not a SATU of eight digits and a check character');
  if (value.at(-1) !== checkCharacter(value.slice(0, 8))) throw new InvalidValue('has a wrong check character');
  return value;
}
