import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { toCsv } from '../../dist/server/audit/csv.js';
import { finnishMonthOf, formatFinnishTime, parsePeriod } from '../../dist/server/platform/finnish-time.js';

describe('Finnish time', () => {
  test.each([
    ['2026-03', '2026-02-28T22:00Z', '2026-03-31T21:00Z'],
    ['12/2026', '2026-11-30T22:00Z', '2026-12-31T22:00Z'],
    ['2026-03-29', '2026-03-28T22:00Z', '2026-03-29T21:00Z'],
    ['25.10.2026', '2026-10-24T21:00Z', '2026-10-25T22:00Z'],
    ['1.5.2026 9.05', '2026-05-01T06:05Z', '2026-05-01T06:06Z'],
    ['2026-01-05 14:30:15', '2026-01-05T12:30:15Z', '2026-01-05T12:30:16Z'],
    ['2026-01-05 14:30:15 UTC', '2026-01-05T14:30:15Z', '2026-01-05T14:30:16Z'],
    ['2026-01-05T14:30:15.250Z', '2026-01-05T14:30:15.250Z', '2026-01-05T14:30:15.251Z'],
    ['2026-01-05T14:30-05:30', '2026-01-05T20:00Z', '2026-01-05T20:01Z'],
  ])('%s runs from %s up to %s', (text, start, end) => {
    expect(parsePeriod(text)).toEqual({ start: new Date(start), end: new Date(end) });
  });

  test.each([
    '',
    'yesterday',
    '2026',
    '2026-13',
    '2026-02-29',
    '0.5.2026',
    '2026-05-01 24:00',
    '5.2026 12:00',
    '1/5/2026',
  ])('"%s" is refused', (text) => expect(parsePeriod(text)).toBeUndefined());

  test('every moment lies in its own Finnish day and month', () => {
    const moments = fc.date({ min: new Date('2000-01-01'), max: new Date('2060-01-01'), noInvalidDate: true });
    const liesInside = (time) =>
      [finnishMonthOf(time), parsePeriod(formatFinnishTime(time).slice(0, 10))].every(
        ({ start, end }) => start <= time && time < end && formatFinnishTime(start).endsWith(' 00:00:00'),
      );
    fc.assert(fc.property(moments, liesInside), { seed: 1, numRuns: 300 });
  });
});

describe('CSV', () => {
  test('keeps ordinary text as it is', () => {
    const rows = [{ a: 'x-y@z, "Oy"', b: 12, c: null }];
    expect(parse(toCsv(['a', 'b', 'c'], rows), { columns: true })).toEqual([{ a: 'x-y@z, "Oy"', b: '12', c: '' }]);
  });

  test('has no cell that begins a formula, whatever separator a spreadsheet splits it by', () => {
    const text = fc.string({ unit: fc.constantFrom(...'=+-@＝ \t\r\n",;a1'), maxLength: 8 });
    const hasNoFormula = (a, b) =>
      toCsv(['a', 'b'], [{ a, b }])
        .split(/[,;\t\r\n]/)
        .every((cell) => !/^[\s"]*[=+\-@＝]/.test(cell));
    fc.assert(fc.property(text, text, hasNoFormula), { seed: 1, numRuns: 2000 });
  });
});
