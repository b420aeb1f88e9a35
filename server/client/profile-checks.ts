// What the FTN profile asks a broker to verify in every protocol.
import {
  ATTRIBUTE_NAMES,
  ATTRIBUTES,
  CHAIN_LEVEL_ATTRIBUTE,
  NAME_AND_BIRTH,
  PERSON_IDENTIFIERS,
  type AttributeName,
} from '../ftn/attributes.js';
import { parseHetu } from '../ftn/hetu.js';
import { CLOCK_TOLERANCE_MS, MAX_LIFETIME_MS } from '../ftn/profile.js';
import { equal, type Check } from './inspection.js';

/** What the broker remembers of its request. */
export interface Asked {
  levels: string[];
  attributes: AttributeName[];
  /** Epoch milliseconds. */
  sentAt: number;
}

/** What an ID token or an assertion says. Times are epoch milliseconds, and NaN when absent. */
export interface Stated {
  level: unknown;
  issuedAt: number;
  expiresAt: number;
  authenticatedAt: number;
  claims: Record<string, unknown>;
}

const timeText = (time: number): string | undefined => new Date(time).toJSON() ?? undefined;

function timeChecks({ sentAt }: Asked, { issuedAt, expiresAt, authenticatedAt }: Stated, now: number): Check[] {
  const notAhead = now + CLOCK_TOLERANCE_MS;
  return [
    {
      id: 'expiry',
      rule: 'The answer has not expired.',
      holds: expiresAt > now - CLOCK_TOLERANCE_MS,
      expected: `after ${timeText(now)}`,
      received: timeText(expiresAt),
    },
    {
      id: 'lifetime',
      rule: 'The answer was not issued in the future, and lives 10 minutes at most.',
      holds: issuedAt <= notAhead && expiresAt - issuedAt <= MAX_LIFETIME_MS,
      received: `from ${timeText(issuedAt)} to ${timeText(expiresAt)}`,
    },
    {
      id: 'authentication-time',
      rule: 'The person authenticated in the 10 minutes before the answer was issued.',
      holds: authenticatedAt <= issuedAt + CLOCK_TOLERANCE_MS && issuedAt - authenticatedAt <= MAX_LIFETIME_MS,
      received: timeText(authenticatedAt),
    },
    {
      id: 'duration',
      rule: 'The whole exchange took 10 minutes at most.',
      holds: now - sentAt <= MAX_LIFETIME_MS + CLOCK_TOLERANCE_MS,
      received: `${Math.round((now - sentAt) / 1000)} seconds`,
    },
  ];
}

function isHetuOf(hetu: unknown, dateOfBirth: unknown): boolean {
  try {
    const parsed = parseHetu(String(hetu));
    return parsed.value === hetu && (dateOfBirth ?? parsed.dateOfBirth) === parsed.dateOfBirth;
  } catch {
    return false;
  }
}

function identityChecks({ attributes }: Asked, { claims }: Stated): Check[] {
  const present = ATTRIBUTE_NAMES.filter((name) => claims[ATTRIBUTES[name]]);
  const names = NAME_AND_BIRTH.filter((name) => attributes.includes(name));
  const identifiers = PERSON_IDENTIFIERS.filter((name) => attributes.includes(name));
  const hetu = claims[ATTRIBUTES.HETU];
  return [
    {
      id: 'identity',
      rule: 'The names, the date of birth and an identifier are there, as far as they were asked for.',
      holds:
        names.every((name) => present.includes(name)) &&
        (identifiers.length === 0 || identifiers.some((name) => present.includes(name))),
      expected: [...names, identifiers.join(' or ')].filter(Boolean).join(', '),
      received: present.join(', '),
    },
    {
      id: 'hetu',
      rule: 'A HETU has the right check character, and agrees with the date of birth.',
      holds: hetu === undefined || isHetuOf(hetu, claims[ATTRIBUTES.DateOfBirth]),
      received: hetu,
    },
  ];
}

export function profileChecks(asked: Asked, stated: Stated, now: Date): Check[] {
  return [
    ...timeChecks(asked, stated, now.getTime()),
    {
      id: 'level',
      rule: 'The level of assurance is one that was asked for.',
      holds: asked.levels.some((level) => level === stated.level),
      expected: asked.levels.join(' or '),
      received: stated.level,
    },
    ...identityChecks(asked, stated),
    equal(
      'chain-level',
      'There is no chain level, because none was asked for.',
      undefined,
      stated.claims[CHAIN_LEVEL_ATTRIBUTE.name],
    ),
  ];
}
