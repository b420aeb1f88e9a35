/** A value that breaks a rule. The message completes "The value ...", and never repeats the value. */
export class InvalidValue extends Error {}

/** HETU and SATU end in the same check character. */
export function checkCharacter(digits: string): string {
  return '0123456789ABCDEFHJKLMNPRSTUVWXY'.charAt(Number(digits) % 31);
}

/** Undoes what typing and word processors do to an identifier: spaces, lower case and typographic dashes. */
export function tidyIdentifier(text: string): string {
  return text
    .replace(/\s/g, '')
    .replace(/[\p{Dash_Punctuation}−]/gu, '-')
    .replace(/[a-z]/g, (letter) => letter.toUpperCase());
}

/** `YYYY-MM-DD`, or undefined when the calendar has no such day. */
export function calendarDate(year: number, month: number, day: number): string | undefined {
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = date.getUTCFullYear() === year && date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists ? date.toISOString().slice(0, 10) : undefined;
}

/** An eIDAS identifier of a person or a company: the issuing country, the receiving country, and the identifier. */
export function parseEidasIdentifier(text: string): string {
  if (!/^[A-Za-z]{2}\/[A-Za-z]{2}\/[!-~]{1,250}$/.test(text)) {
    throw new InvalidValue('is not an eIDAS identifier such as SE/FI/123456ABCDEF');
  }
  return text.slice(0, 6).toUpperCase() + text.slice(6);
}
