import { isDeepStrictEqual } from 'node:util';
import { PERSON_IDENTIFIERS, type Person } from '../../ftn/attributes.js';
import { digest } from '../../platform/random.js';
import type { Sealer } from '../../platform/sealing.js';
import type { ChangedPart, Row } from '../rows.js';
import { SEALED_TOTP_SECRETS, type SecondFactor } from '../second-factor.js';
import type { UserDraft } from '../user.js';

export function isSamePerson(one: Person, other: Person): boolean {
  if (one.HETU && other.HETU) return one.HETU === other.HETU;
  return PERSON_IDENTIFIERS.some((name) => one[name] !== undefined && one[name] === other[name]);
}

export function meetsOwnFactors(draft: UserDraft, stored?: Row): boolean {
  return Boolean(stored?.choseFactors && draft.password);
}

/** Nobody else knows what a person has chosen, so any factors in a file are older ones, or an employee's. */
export function keepingOwnFactors(draft: UserDraft, stored?: Row): UserDraft {
  return stored?.choseFactors ? { ...draft, password: undefined, secondFactor: undefined } : draft;
}

function hasHash(stored: Row, hash: string): boolean {
  return stored.passwordHash === hash || Boolean(stored.upgradedFrom?.equals(digest(hash)));
}

function hasFactor(sealer: Sealer, stored: Row, { fixedCode, totpSecret }: SecondFactor): boolean {
  if (!totpSecret) return stored.fixedCode === fixedCode;
  return (
    stored.totpSecret !== null && sealer.open(SEALED_TOTP_SECRETS, stored.id, stored.totpSecret).equals(totpSecret)
  );
}

/** What the draft would change. Without `hash`, the password is taken to stay. */
export function changesTo(stored: Row, draft: UserDraft, hash: string | undefined, sealer: Sealer): ChangedPart[] {
  const differs: Record<ChangedPart, boolean> = {
    password: hash !== undefined && !hasHash(stored, hash),
    code: draft.secondFactor !== undefined && !hasFactor(sealer, stored, draft.secondFactor),
    attributes: !isDeepStrictEqual([stored.person, stored.companies], [draft.person, draft.companies]),
    level: stored.assurance !== draft.assurance,
    lock: draft.lockedByOperator && !stored.lockedByOperator,
  };
  return (Object.keys(differs) as ChangedPart[]).filter((part) => differs[part]);
}
