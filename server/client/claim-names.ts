import { attributeOfClaim, CHAIN_LEVEL_ATTRIBUTE } from '../ftn/attributes.js';
import { SECOND } from '../platform/clock.js';

const PROTOCOL_CLAIMS = new Map(
  Object.entries({
    acr: 'Level of assurance',
    [CHAIN_LEVEL_ATTRIBUTE.name]: CHAIN_LEVEL_ATTRIBUTE.friendlyName,
    amr: 'Methods',
    auth_time: 'Authenticated at',
    sub: 'Transient subject',
    iss: 'Issuer',
    aud: 'Audience',
    iat: 'Issued at',
    exp: 'Expires at',
    nonce: 'Nonce',
    jti: 'Token ID',
    at_hash: 'Access token hash',
  }),
);

function valueText(claim: string, value: unknown): string {
  if (['auth_time', 'iat', 'exp'].includes(claim) && typeof value === 'number') {
    return `${value} (${new Date(value * SECOND).toISOString().replace(/T(.*)\..*/, ' $1')} UTC)`;
  }
  return typeof value === 'object' && value ? Object.values(value).join(', ') : String(value);
}

/** Verified claims with their friendly names: the person's attributes first, and then the token's own. */
export function claimRows(claims: Record<string, unknown>): { name: string; claim: string; value: string }[] {
  const attributes = Object.keys(claims).filter((claim) => !PROTOCOL_CLAIMS.has(claim));
  return [...attributes, ...[...PROTOCOL_CLAIMS.keys()].filter((claim) => claim in claims)].map((claim) => ({
    name: attributeOfClaim(claim) ?? PROTOCOL_CLAIMS.get(claim) ?? claim,
    claim,
    value: valueText(claim, claims[claim]),
  }));
}
