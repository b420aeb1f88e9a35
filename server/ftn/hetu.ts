import { calendarDate, checkCharacter, InvalidValue, tidyIdentifier } from './identifier.js';

/** The first sign of each century is the traditional one; the others came into use in 2023. */
const CENTURY_SIGNS: Record<number, string> = { 1800: '+', 1900: '-YXWVU', 2000: 'ABCDEF' };

export const FIRST_ARTIFICIAL_NUMBER = 900;

export interface Hetu {
  /** In upper case, without spaces. */
  value: string;
  dateOfBirth: string;
  /** The individual number is 900 to 999, which the population register gives to nobody. */
  isArtificial: boolean;
}

export function parseHetu(text: string): Hetu {
  const value = tidyIdentifier(text);
  const match = /^(\d\d)(\d\d)(\d\d)(.)(\d{3})([0-9A-Z])$/.exec(value);
  if (!match) throw new InvalidValue('is not a HETU of the form DDMMYY, century sign, three digits, check character');
  const [, day = '', month = '', year = '', sign = '', number = '', check] = match;

  const century = Object.entries(CENTURY_SIGNS).find(([, signs]) => signs.includes(sign))?.[0];
  if (!century) throw new InvalidValue('has an unknown century sign; the signs are +, -YXWVU and ABCDEF');
  const dateOfBirth = calendarDate(Number(century) + Number(year), Number(month), Number(day));
  if (!dateOfBirth) throw new InvalidValue('begins with a date that is not in the calendar');
  if (Number(number) < 2) throw new InvalidValue('has an individual number below 002');
  if (check !== checkCharacter(day + month + year + number)) throw new InvalidValue('has a wrong check character');
  return { value, dateOfBirth, isArtificial: Number(number) >= FIRST_ARTIFICIAL_NUMBER };
}

/** `dateOfBirth` is `YYYY-MM-DD`, from 1800 to 2099. */
export function makeHetu(dateOfBirth: string, individualNumber: number, sign?: string): string {
  const [year = '', month = '', day = ''] = dateOfBirth.split('-');
  const date = day + month + year.slice(2);
  const number = String(individualNumber).padStart(3, '0');
  const traditionalSign = CENTURY_SIGNS[Number(year.slice(0, 2)) * 100]?.charAt(0);
  return `${date}${sign ?? traditionalSign}${number}${checkCharacter(date + number)}`;
}
