import { CLOCK_TOLERANCE_MS, SECOND, type Clock } from './clock.js';
import { sql, type Queryable } from './database.js';
import { OperatorError } from './errors.js';

/** Milliseconds by which our clock is ahead of the database's. Inside a transaction, pass it. */
export type ClockSkew = (tx?: Queryable) => Promise<number>;

/** For parts that do something irreversible by the time. */
export interface Clocks {
  clock: Clock;
  clockSkew: ClockSkew;
}

export async function measureSkew(db: Queryable, clock: Clock): Promise<number> {
  const asked = clock().getTime();
  const [row] = await db.query<{ ms: number }>(
    sql`SELECT floor(extract(epoch FROM clock_timestamp()) * 1000)::float8 AS ms`,
  );
  const answered = clock().getTime();
  const theirs = Number(row?.ms);
  // Any reading between the question and the answer is right, so a slow database is not taken for a wrong clock.
  return theirs < asked ? asked - theirs : Math.min(0, answered - theirs);
}

export function skewMeter(db: Queryable, clock: Clock): ClockSkew {
  return (tx = db) => measureSkew(tx, clock);
}

export const clocksAgree = (skewMs: number): boolean => Math.abs(skewMs) <= CLOCK_TOLERANCE_MS;

export function describeSkew(skewMs: number): string {
  const seconds = Math.round(Math.abs(skewMs) / SECOND);
  const side = skewMs > 0 ? 'ahead' : 'behind';
  return `This machine's clock and the database's differ by ${seconds} s, with this one ${side}. Synchronise both with NTP.`;
}

/** Nothing tells which of the two clocks is wrong, so neither is trusted. */
export class WrongClock extends OperatorError {
  constructor(skewMs: number) {
    super(`${describeSkew(skewMs)} Until then no job runs here, no key is changed, and no record is sealed or pruned.`);
  }
}

/** Comes before anything that cannot be undone, and after reading the time that it will go by. */
export async function requireAgreedClocks(clockSkew: ClockSkew, tx?: Queryable): Promise<void> {
  const skewMs = await clockSkew(tx);
  if (!clocksAgree(skewMs)) throw new WrongClock(skewMs);
}
