import type { Protocol } from '../ftn/profile.js';
import type { Door } from './door.js';
import { oidc } from './oidc/index.js';
import { saml } from './saml/index.js';

/** The one list. The first is the default wherever there is a choice. */
export const DOORS: readonly Door[] = [oidc, saml];

export function doorOf(protocol: Protocol): Door {
  const door = DOORS.find((one) => one.protocol === protocol);
  if (!door) throw new Error(`This release has no door for the protocol ${protocol}.`);
  return door;
}
