import type { KeyObject } from 'node:crypto';
import type { Actor } from '../audit/event.js';
import { findLeap } from '../platform/clock-leap.js';
import { clocksAgree } from '../platform/clock-skew.js';
import { OperatorError } from '../platform/errors.js';
import {
  changeKeys,
  needsUpkeep,
  type ChangeResult,
  type KeyChange,
  type KeyParts,
  type KeysAndStatements,
} from './change.js';
import { KEY_LINES, OPTIONAL_PURPOSES, type KeyPurpose, type KeyRecord } from './key.js';
import { automaticRotationAt, isLive, readyAt, retireNext, revoke, scheduleHandover } from './lifecycle.js';
import { materialOf, type KeyMaterial } from './material.js';
import { loadStatements, statementOf, type EntityStatement, type StatementSubject } from './statements.js';
import { loadKeys } from './store.js';

export { openKeyRing } from './ring.js';

export interface Keys {
  /**
   * Makes missing keys, stores the steps that are due and renews statements. Returns what then stands.
   * While the time is in doubt, stored keys and statements are left as they are.
   * An optional purpose gets its first keys when it is named.
   */
  ensure(purpose?: KeyPurpose): Promise<KeysAndStatements>;
  /** What is stored, with nothing made or changed. */
  read(): Promise<KeysAndStatements>;
  /** For the job: `ensure`, the automatic rotation when it is due, and destroying what is left over in the HSM. */
  upkeep(): Promise<void>;
  /** Promotes the purpose's next keys, or schedules that for the end of their lead time. */
  rotate(purpose: KeyPurpose, options: { actor: Actor; now?: boolean }): Promise<ChangeResult>;
  revoke(kid: string, actor: Actor): Promise<ChangeResult>;
  /** Puts the key in the place of the next key of its line. */
  import(
    purpose: KeyPurpose,
    key: { privateKey: KeyObject; certificate?: string },
    actor: Actor,
  ): Promise<ChangeResult>;
  /** Like `import`, for the key that has this label in the HSM. */
  adopt(purpose: KeyPurpose, label: string, actor: Actor): Promise<ChangeResult>;
  /** The issuer's statement, issued if there is none. Other metadata does not change it, because brokers pin its bytes. */
  statement(subject: StatementSubject): Promise<EntityStatement>;
  /** Replaces the issuer's statement with one that has this metadata. */
  reissueStatement(subject: StatementSubject, actor: Actor): Promise<EntityStatement>;
}

export function findRevocable(keys: KeyRecord[], kid: string): KeyRecord {
  const key = keys.find((each) => each.kid === kid);
  if (!key) throw new OperatorError(`There is no key with the kid ${kid}. See the kids with: ftn-idp keys list`);
  if (!isLive(key)) throw new OperatorError(`The key ${kid} is already ${key.state}, so there is nothing to revoke.`);
  return key;
}

function refuseWrongType(purpose: KeyPurpose, key: KeyObject): void {
  if (key.asymmetricKeyType === 'ec' && !KEY_LINES[purpose].includes('EC')) {
    throw new OperatorError(`This is an EC key, but ${purpose} keys are RSA. Give an RSA key.`);
  }
}

export function createKeys(parts: KeyParts): Keys {
  const { db, hsm, clock, clockSkew } = parts;
  const policy = parts.config.keys;

  async function read(): Promise<KeysAndStatements> {
    return { keys: (await loadKeys(db, parts)).records, statements: await loadStatements(db) };
  }

  async function isTimeInDoubt(): Promise<boolean> {
    return !clocksAgree(await clockSkew()) || (await findLeap(db, parts.config)) !== undefined;
  }

  async function keepUp(): Promise<KeysAndStatements> {
    const stored = await read();
    if (!needsUpkeep(stored, clock())) return stored;
    if (stored.keys.length > 0 && (await isTimeInDoubt())) return stored;
    return (await changeKeys(parts)).after;
  }

  async function ensure(purpose?: KeyPurpose): Promise<KeysAndStatements> {
    const stored = await keepUp();
    if (!purpose || stored.keys.some((key) => key.purpose === purpose)) return stored;
    return (await changeKeys(parts, { actor: 'system', opens: purpose })).after;
  }

  async function issue(change: KeyChange & { subject: StatementSubject }): Promise<EntityStatement> {
    const statement = statementOf((await changeKeys(parts, change)).after.statements, change.subject);
    if (!statement) throw new Error('The entity statement was not stored.');
    return statement;
  }

  function rotateIfDue(keys: KeyRecord[], now: Date): KeyRecord[] {
    const dueAt = automaticRotationAt(keys, 'signing', policy);
    return dueAt && dueAt <= now ? scheduleHandover(keys, 'signing', now, policy) : keys;
  }

  async function makeNext(imported: KeyMaterial, actor: Actor): Promise<ChangeResult> {
    if (OPTIONAL_PURPOSES.includes(imported.purpose)) await ensure(imported.purpose);
    return changeKeys(parts, {
      actor,
      imported,
      plan(keys, now) {
        const known = keys.find((key) => key.kid === imported.kid);
        if (!known) return retireNext(keys, imported, now, policy);
        throw new OperatorError(
          `This key is already known, as the ${known.state} ${known.purpose} key ${known.kid}. A key is used once and for one purpose; import a new one.`,
        );
      },
    });
  }

  return {
    ensure,
    read,

    async upkeep() {
      const { keys } = await ensure();
      if (rotateIfDue(keys, clock()) !== keys) await changeKeys(parts, { actor: 'system', plan: rotateIfDue });
      await hsm?.sweep();
    },

    async rotate(purpose, options) {
      if (OPTIONAL_PURPOSES.includes(purpose)) await ensure(purpose);
      return changeKeys(parts, {
        actor: options.actor,
        plan(keys, now) {
          const ready = readyAt(keys, purpose, policy);
          return scheduleHandover(keys, purpose, options.now || ready < now ? now : ready, policy);
        },
      });
    },

    revoke: (kid, actor) =>
      changeKeys(parts, { actor, plan: (keys, now) => revoke(keys, findRevocable(keys, kid), now) }),

    async import(purpose, { privateKey, certificate }, actor) {
      if (certificate && purpose !== 'saml') {
        throw new OperatorError('Only a SAML key has a certificate. Give the key alone, or use --purpose saml.');
      }
      if (hsm) {
        throw new OperatorError(
          'With an HSM, no new key is kept in Postgres. Make the key in the token, and run: ftn-idp keys adopt LABEL',
        );
      }
      refuseWrongType(purpose, privateKey);
      return makeNext(await materialOf(parts, purpose, privateKey, certificate), actor);
    },

    async adopt(purpose, label, actor) {
      if (!hsm) throw new OperatorError('No HSM is configured. Set FTN_HSM_MODULE, FTN_HSM_TOKEN and FTN_HSM_PIN.');
      const found = await hsm.find(label, purpose);
      refuseWrongType(purpose, found.key.publicKey);
      return makeNext(await materialOf(parts, purpose, found), actor);
    },

    statement: async (subject) =>
      statementOf((await ensure()).statements, subject) ?? issue({ actor: 'system', subject }),

    reissueStatement: (subject, actor) => issue({ actor, subject, reissue: true }),
  };
}
