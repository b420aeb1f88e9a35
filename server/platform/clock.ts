export type Clock = () => Date;

export const systemClock: Clock = () => new Date();

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** How far another party's clock, or the database's, may differ from ours. */
export const CLOCK_TOLERANCE_MS = 15 * SECOND;

export function epochSeconds(time: Date): number {
  return Math.floor(time.getTime() / SECOND);
}

/** The date in UTC, as 2026-05-31. */
export const dayOf = (time: Date | string): string => new Date(time).toISOString().slice(0, 10);

export function later(time: Date, milliseconds: number): Date {
  return new Date(time.getTime() + milliseconds);
}

export function earliest(times: (Date | undefined)[]): Date | undefined {
  return times.filter((time) => time instanceof Date).sort((a, b) => a.getTime() - b.getTime())[0];
}
