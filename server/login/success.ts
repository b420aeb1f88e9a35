// Where a means' success leads.
import type { Recorder } from '../audit/recorder.js';
import type { Sql } from '../platform/database.js';
import { Refusal } from '../platform/errors.js';
import type { Proof, Success } from './means.js';
import { releaseFor } from './release.js';
import { moveLogin, type Progress, type StoredLogin } from './store.js';

/** An UPDATE that returns a row if it has moved the login, which it does only under the condition. */
export type Move = (condition: Sql) => Sql;

/** An identifier that the proof lacks comes from our store, so that a person has one pseudonym by every means. */
export function subjectOfProof(audit: Recorder, { identity, storedPerson }: Proof): string {
  return audit.subjectOf(storedPerson ? { ...storedPerson, ...identity.person } : identity.person);
}

/** A proof fixes what may be released. It is refused when the person cannot give what the broker needs. */
export function progressAfter(audit: Recorder, login: StoredLogin, success: Success): Progress | Refusal {
  if (success.outcome === 'continued') return success.next;
  const { identity, user, means, methods } = success.proof;
  const release = releaseFor(login.request, identity);
  if (release instanceof Refusal) return release;
  const subject = subjectOfProof(audit, success.proof);
  const authenticatedAt = success.proof.authenticatedAt.toISOString();
  return { step: 'approval', ...user, subject, release, means, methods, authenticatedAt };
}

/** For a means whose verdict comes from a statement: the flow's move, to be made a part of that statement. */
export function moveAfter(audit: Recorder, login: StoredLogin, success: Success): Move | undefined {
  const progress = progressAfter(audit, login, success);
  return progress instanceof Refusal ? undefined : (condition) => moveLogin(login, progress, condition);
}
