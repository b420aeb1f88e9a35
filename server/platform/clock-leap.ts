// A database on our own host shares our clock, so the time is also held against when the deployment last ran.
import { DAY } from './clock.js';
import type { Config } from './config.js';
import { sql, type Queryable } from './database.js';
import { OperatorError } from './errors.js';

const MAX_PAUSE_MS = 7 * DAY;
const IS_NEAR = sql`abs(extract(epoch FROM clock_timestamp() - at)) * 1000 <= ${MAX_PAUSE_MS}`;

export interface Leap {
  from: Date;
  to: Date;
}

const minuteOf = (time: Date): string => `${time.toISOString().slice(0, 16).replace('T', ' ')} UTC`;

export const describeLeap = ({ from, to }: Leap): string =>
  `The time is ${minuteOf(to)}, but a server last ran at ${minuteOf(from)}.`;

/** Nothing tells a clock that has leapt from a long pause, so an operator has to. */
class ClockLeapt extends OperatorError {
  constructor(leap: Leap) {
    super(
      `${describeLeap(leap)} No key is changed and no record is pruned until the clock is put right. If it is right, run: ftn-idp clock confirm`,
    );
  }
}

/** A test database may lie unused for months, and has nothing to lose. */
export async function findLeap(db: Queryable, { mode }: Config): Promise<Leap | undefined> {
  if (mode !== 'production') return undefined;
  const [leap] = await db.query<Leap>(sql`
    SELECT at AS "from", clock_timestamp() AS "to" FROM time_mark WHERE NOT ${IS_NEAR}`);
  return leap;
}

/** Comes with `requireAgreedClocks`, before anything is deleted or replaced by the time. */
export async function requireNoLeap(db: Queryable, config: Config): Promise<void> {
  const leap = await findLeap(db, config);
  if (leap) throw new ClockLeapt(leap);
}

/** Notes that the deployment runs. After a leap it throws, and the mark stays. */
export async function markTime(db: Queryable, config: Config): Promise<void> {
  if (config.mode !== 'production') return;
  await db.query(sql`UPDATE time_mark SET at = now() WHERE ${IS_NEAR}`);
  await requireNoLeap(db, config);
}

/** Takes the time that the operator saw, so that a further leap meanwhile is not confirmed with it. */
export async function acceptLeap(db: Queryable, { to }: Leap): Promise<void> {
  await db.query(sql`UPDATE time_mark SET at = ${to}`);
}
