import { DAY, HOUR, MINUTE, SECOND } from './clock.js';

/** From `start` up to, but not including, `end`. */
export interface Period {
  start: Date;
  end: Date;
}

let format: Intl.DateTimeFormat | undefined;

/** `2026-05-01 14:30:00`, which is how Swedish writes it. */
export function formatFinnishTime(time: Date): string {
  format ??= new Intl.DateTimeFormat('sv-SE', { timeZone: 'Europe/Helsinki', dateStyle: 'short', timeStyle: 'medium' });
  return format.format(time);
}

/** `wall` is what a Finnish clock shows, counted as if it were UTC. */
function fromFinnishClock(wall: number): Date {
  const offsetAt = (time: number): number => {
    const whole = Math.floor(time / SECOND) * SECOND;
    return Date.parse(`${formatFinnishTime(new Date(whole)).replace(' ', 'T')}Z`) - whole;
  };
  return new Date(wall - offsetAt(wall - offsetAt(wall)));
}

const ISO_DATE = /^(?<year>[12]\d{3})-(?<month>\d\d?)(?:-(?<day>\d\d?)(?:[t ](?<clock>.+))?)?$/;
const FINNISH_DATE = /^(?:(?<day>\d\d?)\.)?(?<month>\d\d?)[./](?<year>[12]\d{3})(?: (?<clock>.+))?$/;
const CLOCK = /^([01]?\d|2[0-3])[:.]([0-5]\d)(?:[:.]([0-5]\d)(?:\.(\d{1,3})\d*)?)? ?(z|utc|[+-][01]\d(?::?[0-5]\d)?)?$/;

function offsetOf(zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}

/** The month, day, minute, second or millisecond that the text names: in Finnish time, unless it gives a zone. */
export function parsePeriod(text: string): Period | undefined {
  const plain = text.trim().toLowerCase();
  const date = (ISO_DATE.exec(plain) ?? FINNISH_DATE.exec(plain))?.groups;
  if (!date) return undefined;
  const [year, month] = [Number(date.year), Number(date.month) - 1];
  const midnight = Date.UTC(year, month, Number(date.day ?? 1));
  if (new Date(midnight).getUTCMonth() !== month) return undefined;
  if (!date.clock) {
    const end = date.day ? midnight + DAY : Date.UTC(year, month + 1);
    return { start: fromFinnishClock(midnight), end: fromFinnishClock(end) };
  }

  const [, hours, minutes, seconds, fraction, zone] = CLOCK.exec(date.clock) ?? [];
  if (!date.day || !hours) return undefined;
  const wall = Date.UTC(
    year,
    month,
    ...[date.day, hours, minutes, seconds ?? 0, fraction?.padEnd(3, '0') ?? 0].map(Number),
  );
  const start = zone ? new Date(wall - offsetOf(zone)) : fromFinnishClock(wall);
  return { start, end: new Date(start.getTime() + (fraction ? 1 : seconds ? SECOND : MINUTE)) };
}

export function finnishMonthOf(time: Date): Period {
  const [year = 0, month = 0] = formatFinnishTime(time).split('-').map(Number);
  return { start: fromFinnishClock(Date.UTC(year, month - 1)), end: fromFinnishClock(Date.UTC(year, month)) };
}
