import { DAY, dayOf, later } from '../platform/clock.js';

const NOTICE_MS = 30 * DAY;

/** A warning once `end` is near or past, and none before that. `subject` begins its sentence. */
export function expiryWarning(subject: string, end: Date, now: Date, remedy: string): string[] {
  if (end >= later(now, NOTICE_MS)) return [];
  return [`${subject} ${end <= now ? 'expired' : 'expires'} on ${dayOf(end)}. ${remedy}`];
}
