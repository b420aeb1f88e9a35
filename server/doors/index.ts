import type { Protocol } from '../ftn/profile.js';
import type { Door } from './door.js';
import { oidc } from './oidc/index.js';
import { saml } from './saml/index.js';
import { signedLink } from './signed-link/index.js';
import { tupas } from './tupas/index.js';

// What the provider publishes about itself, for the commands that show or look for it.
export { OIDC_PATHS } from './oidc/paths.js';
export { currentStatement, staleMetadataWarning, subjectOf } from './oidc/statement.js';

/** The one list. */
export const DOORS: readonly Door[] = [oidc, saml, tupas, signedLink];

export const BROKER_KINDS = DOORS.map(({ brokers }) => brokers);

/** For a command that is told no protocol. */
export const DEFAULT_DOOR: Door = oidc;

export function doorOf(protocol: Protocol): Door {
  const door = DOORS.find((one) => one.protocol === protocol);
  if (!door) throw new Error(`This release has no door for the protocol ${protocol}.`);
  return door;
}
