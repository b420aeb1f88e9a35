import { PERSON_IDENTIFIERS } from '../../ftn/attributes.js';
import type { Identification } from '../../login/identification.js';
import { sandboxDoorOf, type SandboxDoor } from '../door.js';

/** The faults that several doors can make, each with the one thing that it breaks. */
export const COMMON_SCENARIOS = {
  'expired-token': 'The token expired ten minutes ago',
  'wrong-nonce': 'The nonce belongs to another request',
  'wrong-audience': 'The token is meant for another broker',
  'wrong-issuer': 'The token names another issuer',
  'wrong-state': 'The state belongs to another request',
  'lower-level': 'The level is lower than any that was asked for',
  'missing-identity': "The person's identifier is missing",
  'bad-signature': 'The signature does not verify',
  'unknown-key': 'The signing key is not published',
  'unencrypted-token': 'The token is signed but not encrypted',
};

/** For a door that can make only some of them. */
export function commonScenarios(...names: (keyof typeof COMMON_SCENARIOS)[]): Record<string, string> {
  return Object.fromEntries(names.map((name) => [name, COMMON_SCENARIOS[name]]));
}

export const OTHER_ISSUER = 'https://another-bank.example';
export const OTHER_AUDIENCE = 'another-broker';

/** Moves a token of five minutes far enough back to be outside any sensible clock tolerance. */
export const EXPIRED_TOKEN_AGE_MS = 15 * 60_000;

export function scenariosOf(doors: SandboxDoor[]): Record<string, string> {
  return Object.fromEntries(doors.flatMap(({ faults }) => Object.entries(faults.scenarios)));
}

/** Why the scenario would leave this identification's answer correct, if it would. */
export function obstacleTo(doors: SandboxDoor[], scenario: string, identification: Identification): string | undefined {
  const { protocol, attributes, single } = identification.request;
  if (scenario === 'missing-identity' && !single && !PERSON_IDENTIFIERS.some((name) => attributes.includes(name))) {
    return 'no identifier was asked for';
  }
  const { faults, title } = sandboxDoorOf(doors, protocol);
  const obstacle = faults.obstacleTo?.(scenario, identification);
  return obstacle ?? (scenario in faults.scenarios ? undefined : `${title} has no such fault`);
}

export function offeredScenarios(doors: SandboxDoor[], identification: Identification): string[] {
  return Object.keys(scenariosOf(doors)).filter((scenario) => !obstacleTo(doors, scenario, identification));
}
