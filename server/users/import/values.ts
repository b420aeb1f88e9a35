import { calendarDate, InvalidValue, tidyIdentifier } from '../../ftn/identifier.js';
import type { Assurance } from '../../ftn/levels.js';
import type { Mode } from '../../platform/config.js';

const MAX_TEXT_LENGTH = 200;

/** Precomposed, with single plain spaces, and without the invisible characters that copying leaves behind. */
export function tidyText(text: string): string {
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
  if (/\uFFFD|Ã[¡-¿„…–]/.test(text)) {
    throw new InvalidValue('has letters that were damaged by a wrong encoding; export the file again as UTF-8');
  }
  return text;
}

export function parseName(text: string): string {
  if (text.includes('?')) {
    throw new InvalidValue('has a question mark where an encoding lost a letter; export the file again as UTF-8');
  }
  if (!/\p{L}/u.test(text)) throw new InvalidValue('has no letters');
  return parseText(text);
}

/** Reads `1994-05-01` and `1.5.1994`. Where day and month could be either way round, `expected` settles it. */
export function parseDate(text: string, expected?: string): string {
  const date = text.replace(/[T ]0?0[:.]00([:.]00(\.0+)?)?(Z|\+00:?00)?$/, '');
  const yearFirst = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/.exec(date) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(date);
  const [, year, month, day] = yearFirst?.map(Number) ?? [];
  const [, first, , second, lastYear] = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})\.?$/.exec(date)?.map(Number) ?? [];
  if (!yearFirst && lastYear === undefined) throw new InvalidValue('is not a date such as 1.5.1994 or 1994-05-01');

  const readings = [calendarDate(year ?? lastYear ?? 0, month ?? second ?? 0, day ?? first ?? 0)];
  if (!yearFirst && !date.includes('.')) readings.push(calendarDate(lastYear ?? 0, first ?? 0, second ?? 0));
  const [reading, other] = new Set(readings.filter((each) => each !== undefined));
  if (!reading) throw new InvalidValue('is not a day in the calendar');
  if (expected) {
    if (readings.includes(expected)) return expected;
    throw new InvalidValue('is not the date of birth in the HETU');
  }
  if (other) throw new InvalidValue('could have the day or the month first; write it as 1.5.1994 or 1994-05-01');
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
    [true, /^(yes|y|true|1|x|kyllä|k|tosi)$/i],
    [false, /^(no|n|false|0|ei|e|epätosi)$/i],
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

export function parsePostalCode(text: string, country: string): string {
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
