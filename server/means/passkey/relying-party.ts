import type { Config } from '../../platform/config.js';

/** ES256, EdDSA and RS256, as COSE numbers them. */
export const ALGORITHMS = [-7, -8, -257];

export const TIMEOUT_MS = 300_000;

export function relyingPartyOf({ issuer }: Config): { id: string; origin: string } {
  const { hostname, origin } = new URL(issuer);
  return { id: hostname, origin };
}

/** What a key stores of its user, and returns at a login. It says nothing of the person. */
export function userHandleOf(userId: string): string {
  return Buffer.from(userId).toString('base64url');
}
