import { calendarDate, InvalidValue, tidyIdentifier } from '../../ftn/identifier.js';
import type { Assurance } from '../../ftn/levels.js';
import type { Mode } from '../../platform/config.js';
import { LOST_LETTER } from './garbled.js';

const MAX_TEXT_LENGTH = 200;

/** Precomposed, with single plain spaces, and without the invisible characters that copying leaves behind. */
export function tidyText(text: string): string {
  if (!/[^!-~]/.test(text)) return text;
  return text
    .replace(/[\u00AD\u200B\u200E\u200F\u2060\uFEFF]/g, '')
    .replace(/\s+/g, ' ')
    .trim()
    .normalize();
}

export function parseText(text: string): string {
  if (text.length > MAX_TEXT_LENGTH) throw new InvalidValue(`is longer than ${MAX_TEXT_LENGTH} characters`);
  if (/[\p{Cc}\p{Bidi_Control}\p{Surrogate}\p{Noncharacter_Code_Point}]/u.test(text)) {
    throw new InvalidValue('has a control character');
  }
  return text;
}

export function parseName(text: string): string {
  if (!/\p{L}/u.test(text)) throw new InvalidValue('has no letters');
  return parseText(text);
}

export function parseFirstNames(text: string): string {
  if (/^[JS]r\.?$/.test(text))
    throw new InvalidValue('is a suffix; a comma in the family name may have moved the cells');
  return parseName(text);
}

export function parseStreet(text: string): string {
  if (text.includes('?')) throw new InvalidValue(LOST_LETTER);
  return parseText(text);
}

/** A spreadsheet takes `1-3` or `2/4` for a date, and writes `3-Jan`, `1.maalis` or `1.3.2026`. */
export function parseStreetNumber(text: string): string {
  const month =
    'jan|feb|mar|apr|ma[yj]|ju[nl]|aug|sep|o[ck]t|nov|dec|tammi|helmi|maalis|huhti|touko|kesä|heinä|elo|syys|loka|marras|joulu';
  const date = `^(\\d\\d?[-./](${month})|(${month})[-./]\\d\\d|\\d\\d?[./]\\d\\d?[./]\\d{4}|\\d{4}-\\d\\d-\\d\\d)$`;
  if (new RegExp(date, 'i').test(text)) {
    throw new InvalidValue('is a date that a spreadsheet has made of the number; format the column as text');
  }
  return parseText(text);
}

const MIDNIGHT = /[T ](0?0[:.]00([:.]00(\.0+)?)? ?(Z|\+0[0-3](:?00)?)?|12:00(:00)? AM)$/;

/** What SQL Server, Excel and LibreOffice make of an empty date. */
const ZERO_DATES = ['1900-01-01', '1899-12-31', '1899-12-30'];

/** Every day that the text can mean. A year of two digits is put in the century of `expected`. */
function readingsOf(date: string, expected?: string): (string | undefined)[] {
  const yearFirst = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/.exec(date) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(date);
  if (yearFirst) return [calendarDate(Number(yearFirst[1]), Number(yearFirst[2]), Number(yearFirst[3]))];

  const [, first, separator, second, last] = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?$/.exec(date) ?? [];
  if (!last) throw new InvalidValue('is not a date such as 1.5.1994 or 1994-05-01');
  const isShort = last.length === 2;
  if (isShort && !expected)
    throw new InvalidValue('has a year of two digits, and no HETU tells the century; write all four');
  const century = isShort ? Number(expected?.slice(0, 2)) * 100 : 0;
  const readings = [calendarDate(century + Number(last), Number(second), Number(first))];
  if (separator !== '.') readings.push(calendarDate(century + Number(last), Number(first), Number(second)));
  if (separator === '-' && isShort) readings.push(calendarDate(century + Number(first), Number(second), Number(last)));
  return readings;
}

/** Reads `1994-05-01` and `1.5.1994`. Where the century or the order of the parts is open, `expected` settles it. */
export function parseDate(text: string, expected?: string): string {
  const readings = readingsOf(text.replace(MIDNIGHT, ''), expected);
  const [reading, other] = new Set(readings.filter((each) => each !== undefined));
  if (!reading) throw new InvalidValue('is not a day in the calendar');
  if (expected) {
    if (readings.includes(expected)) return expected;
    throw new InvalidValue('is not the date of birth in the HETU');
  }
  if (other) throw new InvalidValue('could have the day or the month first; write it as 1.5.1994 or 1994-05-01');
  if (ZERO_DATES.includes(reading)) throw new InvalidValue('is what an export writes for an empty date; give the date');
  return reading;
}

function oneOf<Value>(choices: [Value, RegExp][], expected: string): (text: string) => Value {
  return (text) => {
    const choice = choices.find(([, spellings]) => spellings.test(text));
    if (!choice) throw new InvalidValue(`is not ${expected}`);
    return choice[0];
  };
}

export const parseGender = oneOf(
  [
    ['Male', /^(male|m|mies)$/i],
    ['Female', /^(female|f|nainen|n)$/i],
    ['Not Specified', /^(not.?specified|unspecified|x|muu|ei määritelty)$/i],
  ],
  'Male, Female or Not Specified',
);

export const parseFlag = oneOf(
  [
    [true, /^(yes|y|true|t|1|x|kyllä|k|tosi|ja|sant)$/i],
    [false, /^(no|n|false|f|0|ei|e|epätosi|nej|falskt)$/i],
  ],
  'yes or no',
);

const parseAssurance = oneOf<Assurance>(
  [
    ['substantial', /^(substantial|korotettu|2|(.*\/)?loa(test)?2)$/i],
    ['high', /^(high|korkea|3|(.*\/)?loa(test)?3)$/i],
  ],
  'substantial or high',
);

export function parseLevel(text: string, mode: Mode): Assurance {
  const level = parseAssurance(text);
  if (level === 'high' && mode === 'production') {
    throw new InvalidValue('cannot be high in production: a password with TOTP meets level substantial only');
  }
  return level;
}

export function parseCountry(text: string): string {
  if (/^(suomi|finland|fin)$/i.test(text)) return 'FI';
  if (!/^[a-z]{2}$/i.test(text)) throw new InvalidValue('is not a two-letter country code such as FI');
  return text.toUpperCase();
}

/** Countries whose postal codes have a fixed number of digits, and may begin with a zero. */
const POSTAL_DIGITS: Record<string, number> = { NO: 4, DK: 4, DE: 5, ES: 5, FR: 5, IT: 5, LT: 5, US: 5 };

export function parsePostalCode(text: string, country: string): string {
  if (/^\d+$/.test(text) && text.length < (POSTAL_DIGITS[country] ?? 0)) {
    throw new InvalidValue('has too few digits for its country; a spreadsheet may have dropped leading zeros');
  }
  if (country === 'FI' && !/^\d{5}$/.test(text)) {
    throw new InvalidValue('is not five digits; a spreadsheet may have dropped leading zeros');
  }
  return parseText(text);
}

/** ISO 17442: read as a number, with letters as 10 to 35, it leaves 1 when divided by 97. */
export function parseLei(text: string): string {
  const value = tidyIdentifier(text);
  if (!/^[0-9A-Z]{18}\d\d$/.test(value)) throw new InvalidValue('is not an LEI of 20 letters and digits');
  const digits = [...value].map((character) => Number.parseInt(character, 36)).join('');
  if (BigInt(digits) % 97n !== 1n) throw new InvalidValue('has wrong check digits');
  return value;
}
