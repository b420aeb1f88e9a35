import fc from 'fast-check';
import { parseBusinessId, parseVatNumber } from '../../dist/server/ftn/business-id.js';
import { makeHetu, parseHetu } from '../../dist/server/ftn/hetu.js';
import { InvalidValue, parseEidasIdentifier } from '../../dist/server/ftn/identifier.js';
import { parseSatu } from '../../dist/server/ftn/satu.js';

const holds = (...property) => fc.assert(fc.property(...property), { seed: 2026, numRuns: 500 });

function accepts(parse, text) {
  try {
    return Boolean(parse(text));
  } catch (error) {
    if (error instanceof InvalidValue) return false;
    throw error;
  }
}

const CHECK_CHARACTERS = [...'0123456789ABCDEFHJKLMNPRSTUVWXY'];
const digits = (length) => fc.integer({ min: 0, max: 10 ** length - 1 }).map((n) => String(n).padStart(length, '0'));
const withOtherDigit = (text, at, shift) => text.slice(0, at) + ((Number(text[at]) + shift) % 10) + text.slice(at + 1);
const shifts = fc.integer({ min: 1, max: 9 });

describe('a HETU', () => {
  const SIGNS = { 18: '+', 19: '-YXWVU', 20: 'ABCDEF' };
  const people = fc
    .date({ min: new Date('1800-01-01'), max: new Date('2099-12-31'), noInvalidDate: true })
    .map((date) => date.toISOString().slice(0, 10))
    .chain((born) =>
      fc.tuple(fc.constant(born), fc.integer({ min: 2, max: 999 }), fc.constantFrom(...SIGNS[born.slice(0, 2)])),
    );

  test.each([
    ['010170-999R', '1970-01-01'],
    ['220750-999Y', '1950-07-22'],
    ['141002A909X', '2002-10-14'],
    ['010170+999R', '1870-01-01'],
    ['010170U999R', '1970-01-01'],
    [' 141002f909x ', '2002-10-14'],
    ['010170–999R', '1970-01-01'],
  ])('%s gives the date of birth %s', (text, dateOfBirth) => {
    expect(parseHetu(text)).toMatchObject({ dateOfBirth, isArtificial: true });
  });

  test.each([
    ['010170-999S', 'check character'],
    ['010170G999R', 'century sign'],
    ['010170999R', 'form'],
    [makeHetu('1900-02-29', 900), 'calendar'],
    [makeHetu('1970-04-31', 900), 'calendar'],
    [makeHetu('1970-13-01', 900), 'calendar'],
    [makeHetu('1850-01-01', 1), 'below 002'],
  ])('%s is refused for its %s', (text, cause) => {
    expect(() => parseHetu(text)).toThrow(cause);
  });

  test('has a leap day in 2000', () => {
    expect(parseHetu(makeHetu('2000-02-29', 900)).dateOfBirth).toBe('2000-02-29');
  });

  test('gives the date of birth under every century sign, and is artificial from 900 up', () => {
    holds(people, ([dateOfBirth, number, sign]) => {
      const value = makeHetu(dateOfBirth, number, sign);
      expect(parseHetu(value.toLowerCase())).toEqual({ value, dateOfBirth, isArtificial: number >= 900 });
    });
  });

  test('is refused with any one digit mistyped', () => {
    holds(people, fc.constantFrom(0, 1, 2, 3, 4, 5, 7, 8, 9), shifts, (person, at, shift) => {
      expect(accepts(parseHetu, withOtherDigit(makeHetu(...person), at, shift))).toBe(false);
    });
  });
});

describe('a SATU', () => {
  test("is read as in the profile's example", () => {
    expect(parseSatu('99999999d')).toBe('99999999D');
  });

  test('has exactly one check character, which catches any one mistyped digit', () => {
    holds(digits(8), fc.nat(7), shifts, (number, at, shift) => {
      const valid = CHECK_CHARACTERS.map((check) => number + check).filter((text) => accepts(parseSatu, text));
      expect(valid).toHaveLength(1);
      expect(accepts(parseSatu, withOtherDigit(valid[0], at, shift))).toBe(false);
    });
  });
});

describe('a business ID', () => {
  test.each(['0123456-2', '123456-2', 'FI01234562', 'fi 0123456 2', '01234562'])('%s keeps its zero', (text) => {
    expect(parseBusinessId(text)).toBe('0123456-2');
    expect(parseVatNumber(text)).toBe('FI01234562');
  });

  test('is valid exactly when its weighted digits and check digit sum to a multiple of 11', () => {
    holds(digits(7), fc.nat(9), (number, check) => {
      const sum = [7, 9, 10, 5, 8, 4, 2].reduce((total, weight, at) => total + weight * number[at], check);
      expect(accepts(parseBusinessId, `${number}-${check}`)).toBe(sum % 11 === 0);
    });
  });

  test("may be another country's VAT number, but not a word", () => {
    expect(parseVatNumber('se 999999999901')).toBe('SE999999999901');
    expect(accepts(parseVatNumber, 'none')).toBe(false);
    expect(accepts(parseVatNumber, 'FI01234563')).toBe(false);
  });
});

test('an eIDAS identifier needs its two countries, and keeps the case of the rest', () => {
  expect(parseEidasIdentifier('se/fi/Ab12')).toBe('SE/FI/Ab12');
  expect(accepts(parseEidasIdentifier, 'SE/Ab12')).toBe(false);
});

test('arbitrary text is refused as an invalid value by every parser', () => {
  holds(fc.string({ unit: 'binary' }), (text) => {
    for (const parse of [parseHetu, parseSatu, parseBusinessId, parseEidasIdentifier]) {
      expect(accepts(parse, text)).toBe(false);
    }
  });
});
