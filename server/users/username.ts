import { InvalidValue } from '../ftn/identifier.js';

const MAX_LENGTH = 100;

/** What keyboards and word processors put for an apostrophe. None is a letter, so no stored username has one. */
const APOSTROPHE_MARKS = /[’‘‛´`′＇]/g;

/** Look-alikes that Unicode counts as letters. Stored usernames may differ in these alone, so the key keeps them. */
const APOSTROPHE_LETTERS = ['\u02BC', '\u02B9', '\u02BB', '\uA78C'];
const ANY_APOSTROPHE = new RegExp(`['${APOSTROPHE_LETTERS.join('')}]`, 'g');

/** What usernames are compared by. It takes any text, and gives one that Postgres accepts and no user need have. */
export function usernameKey(text: string): string {
  return text
    .trim()
    .slice(0, 4 * MAX_LENGTH)
    .normalize()
    .toLowerCase()
    .replace(APOSTROPHE_MARKS, "'")
    .replaceAll('\0', ' ');
}

/** The keys that a typed username may mean, best first: its own, and then those with another kind of apostrophe. */
export function apostropheVariants(key: string): string[] {
  return [...new Set([key, ...["'", ...APOSTROPHE_LETTERS].map((mark) => key.replace(ANY_APOSTROPHE, mark))])];
}

export function parseUsername(given: string): string {
  const text = given.replace(APOSTROPHE_MARKS, "'");
  if (text.length > MAX_LENGTH) throw new InvalidValue(`is longer than ${MAX_LENGTH} characters`);
  if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}._@+'-]*$/u.test(text)) {
    throw new InvalidValue("must begin with a letter or digit, and may also have . _ @ + ' - but no spaces");
  }
  return text;
}
