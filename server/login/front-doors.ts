import type { Protocol } from '../ftn/profile.js';
import { Refusal } from '../platform/errors.js';
import type { FrontDoor } from './identification.js';
import { pageProblems } from './problems.js';

/** A login may have begun on an instance of a release that has other doors. */
export function frontDoorOf(doors: Record<Protocol, FrontDoor>, protocol: Protocol): FrontDoor {
  const door = doors[protocol];
  if (!door) throw new Refusal(pageProblems['login-unknown']);
  return door;
}
