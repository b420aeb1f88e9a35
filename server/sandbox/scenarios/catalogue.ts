import { PERSON_IDENTIFIERS } from '../../ftn/attributes.js';
import type { Identification } from '../../login/identification.js';
import type { SamlReply } from '../../doors/saml/answers.js';

export const SLOW_TOKEN_SECONDS = 15;

/** Each fault scenario with the one thing that it breaks. */
export const SCENARIOS = {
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
  'token-error': 'The token endpoint answers with an error',
  'slow-token': `The token endpoint answers after ${SLOW_TOKEN_SECONDS} seconds`,
} as const;

export type Scenario = keyof typeof SCENARIOS;

export const SCENARIO_NAMES = Object.keys(SCENARIOS) as Scenario[];

export const OTHER_ISSUER = 'https://another-bank.example';
export const OTHER_AUDIENCE = 'another-broker';

/** Moves a token of five minutes far enough back to be outside any sensible clock tolerance. */
export const EXPIRED_TOKEN_AGE_MS = 15 * 60_000;

/** Why the scenario would leave this identification's answer correct, if it would. */
export function obstacleTo(scenario: Scenario, { request, reply }: Identification): string | undefined {
  if (scenario === 'missing-identity' && !PERSON_IDENTIFIERS.some((name) => request.attributes.includes(name))) {
    return 'no identifier was asked for';
  }
  if (request.protocol !== 'saml') return undefined;
  if (scenario === 'token-error' || scenario === 'slow-token') return 'SAML has no token endpoint';
  return scenario === 'wrong-state' && !(reply as SamlReply).relayState ? 'the request had no RelayState' : undefined;
}
