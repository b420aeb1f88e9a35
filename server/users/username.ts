import { InvalidValue } from '../ftn/identifier.js';

const MAX_LENGTH = 100;

/** What usernames are compared by. It takes any text, and gives one that Postgres accepts and no user need have. */
export function usernameKey(text: string): string {
  return text
    .trim()
    .slice(0, 4 * MAX_LENGTH)
    .normalize()
    .toLowerCase()
    .replaceAll('\0', ' ');
}

export function parseUsername(text: string): string {
  if (/^\d([.,]\d+)?E\+\d+$/i.test(text)) {
    throw new InvalidValue('is a number that a spreadsheet has rounded; format the column as text');
  }
  if (text.length > MAX_LENGTH) throw new InvalidValue(`is longer than ${MAX_LENGTH} characters`);
  if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}._@+'-]*$/u.test(text)) {
    throw new InvalidValue("must begin with a letter or digit, and may also have . _ @ + ' - but no spaces");
  }
  return text;
}
