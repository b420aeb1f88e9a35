import { X509Certificate } from 'node:crypto';
import { DAY, dayOf, later, MINUTE, SECOND } from '../platform/clock.js';
import { EXAMPLE_BANK_NAME, type Config } from '../platform/config.js';
import type { KeysAndStatements } from './change.js';
import type { KeyRecord } from './key.js';
import { automaticRotationAt, isPublished, scheduledStep, settle, vacancies, type Line } from './lifecycle.js';

export interface KeyProblem {
  severity: 'error' | 'warning';
  /** The cause and the remedy. */
  message: string;
}

/** Many turns of the job, so that one slow turn raises no alarm. */
const OVERDUE_AFTER_MS = 5 * MINUTE;
const NOTICE_MS = 30 * DAY;

export function certificateExpiry({ certificate }: KeyRecord): Date | undefined {
  return certificate ? new Date(new X509Certificate(certificate).validTo) : undefined;
}

/** How long each active key has been in use. */
export function keyAges(keys: KeyRecord[], now: Date): (Line & { seconds: number })[] {
  return settle(keys, now)
    .filter((key) => key.state === 'active')
    .map(({ purpose, type, activatesAt }) => ({ purpose, type, seconds: (+now - Number(activatesAt)) / SECOND }));
}

function exampleNameProblems(keys: KeyRecord[]): KeyProblem[] {
  const named = keys
    .filter(({ state }) => state === 'active' || state === 'next')
    .filter(({ certificate }) => certificate && new X509Certificate(certificate).subject === `CN=${EXAMPLE_BANK_NAME}`);
  if (named.length === 0) return [];
  // The next key has its certificate already, so it takes a rotation of its own to be rid of it.
  const rotations = named.some(({ state }) => state === 'next') ? 'twice' : 'once';
  const message = `A SAML certificate bears the example name ${EXAMPLE_BANK_NAME}. With FTN_BANK_NAME set, run this ${rotations}: ftn-idp keys rotate --purpose saml`;
  return [{ severity: 'warning', message }];
}

/** What needs an operator, judged from `Keys.read`. */
export function keyProblems({ keys, statements }: KeysAndStatements, config: Config, now: Date): KeyProblem[] {
  if (vacancies(keys).length > 0) {
    return [{ severity: 'warning', message: 'Keys are missing. They are made when a server starts.' }];
  }
  const problems = config.mode === 'production' ? exampleNameProblems(settle(keys, now)) : [];
  const statement = statements.find(({ issuer }) => issuer === config.issuer);

  const dueTimes = [
    ...keys.map((key) => scheduledStep(key)?.at),
    automaticRotationAt(keys, 'signing', config.keys),
    statement?.renewsAt,
  ];
  const earliestDue = new Date(Math.min(...dueTimes.map((time) => time?.getTime() ?? +now)));
  if (later(earliestDue, OVERDUE_AFTER_MS) < now) {
    problems.push({
      severity: 'warning',
      message: `Key upkeep has been overdue since ${earliestDue.toISOString()}. Check that a server runs, and its log.`,
    });
  }

  if (statement && statement.renewsAt < later(now, NOTICE_MS)) {
    problems.push({
      severity: 'warning',
      message: `The entity statement is reissued on ${dayOf(statement.renewsAt)}. Tell brokers that pin its fingerprint.`,
    });
  }

  for (const key of settle(keys, now).filter(isPublished)) {
    const expiry = certificateExpiry(key);
    if (!expiry || expiry > later(now, NOTICE_MS)) continue;
    const remedy = key.state === 'active' ? 'Run: ftn-idp keys rotate --purpose saml' : 'Import or revoke that key.';
    problems.push({
      severity: expiry <= now && key.state === 'active' ? 'error' : 'warning',
      message: `The certificate of the ${key.state} SAML key ${key.kid} is valid only until ${dayOf(expiry)}. ${remedy}`,
    });
  }
  return problems;
}
