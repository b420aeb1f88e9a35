// Who a verified token is about: a person whom it describes, or a user of our store whom it names.
import type { JWTPayload } from 'jose';
import { LEGAL_PERSON_ATTRIBUTES, PERSON_IDENTIFIERS, type Person } from '../../ftn/attributes.js';
import type { Assurance } from '../../ftn/levels.js';
import type { Verdict } from '../../login/means.js';
import { SECOND } from '../../platform/clock.js';
import { join, raw, sql } from '../../platform/database.js';
import { readCompany, readPerson } from '../../users/import/attributes.js';
import { fieldsOf } from '../../users/import/fields.js';
import { contentOf } from '../../users/import/objects.js';
import { provedIdentity, type Identity } from '../../users/user.js';
import { usernameKey } from '../../users/username.js';
import type { MeansParts } from '../parts.js';
import { claimNamesOf, USERNAME } from './mapping.js';
import type { AppFailure } from './texts.js';

type Described = Omit<Identity, 'assurance'>;

interface Account extends Identity {
  id: string;
  isLocked: boolean;
  loginEpoch: Date;
}

export interface Approval {
  claims: JWTPayload;
  assurance: Assurance;
  /** By the database's clock, as a login epoch is. */
  startedAt: Date;
}

const METHODS = ['app', 'mfa'];

const failed = (reason: AppFailure, userId?: string): Verdict => ({ outcome: 'failed', reason, userId });

/** Checks the claims by the rules of an import. Undefined when the token says nothing about the person. */
function describedBy({ config, clock, log }: MeansParts, claims: JWTPayload): Described | 'invalid' | undefined {
  const person: Record<string, unknown> = {};
  const company: Record<string, unknown> = {};
  for (const [name, claim] of claimNamesOf(config)) {
    if (name === USERNAME || name === 'AuthCachingDisabled' || !Object.hasOwn(claims, claim)) continue;
    if (claims[claim] !== null) (name in LEGAL_PERSON_ATTRIBUTES ? company : person)[name] = claims[claim];
  }
  if (Object.keys(person).length === 0) return undefined;

  const { cells, faults } = contentOf({ person, company }, new Set());
  const checked = readPerson(fieldsOf(cells, 0, faults), config.mode, clock());
  const represented = Object.keys(company).length > 0 ? readCompany(fieldsOf(cells, 1, faults)) : undefined;
  if (checked && faults.length === 0) return { person: checked, companies: represented ? [represented] : [] };
  log.warn({ attributes: faults.map(({ column }) => column) }, "the bank's app: an ID token has missing or bad data");
  return 'invalid';
}

/** The user with this username first, and then any others that have one of the person's identifiers. */
function accountsOf({ db }: MeansParts, username: unknown, person?: Person): Promise<Account[]> {
  const isNamed = sql`username_key = ${typeof username === 'string' ? usernameKey(username) : ''}`;
  const identifiers = PERSON_IDENTIFIERS.filter((name) => person?.[name]);
  const conditions = [isNamed, ...identifiers.map((name) => sql`person->>'${raw(name)}' = ${person?.[name]}`)];
  return db.query<Account>(sql`
    SELECT id, assurance, person, companies, locked_by_operator AS "isLocked", login_epoch AS "loginEpoch"
    FROM users WHERE ${join(conditions, ' OR ')} ORDER BY ${isNamed} DESC, created_at, id`);
}

function isAbout(person: Person, account: Account): boolean {
  return PERSON_IDENTIFIERS.some((name) => person[name] && person[name] === account.person[name]);
}

export async function judgeApproval(parts: MeansParts, { claims, assurance, startedAt }: Approval): Promise<Verdict> {
  const { config, clock } = parts;
  const described = describedBy(parts, claims);
  if (described === 'invalid') return failed('app-invalid-answer');
  const accounts = await accountsOf(parts, claims[claimNamesOf(config).get(USERNAME) ?? ''], described?.person);
  if (accounts.some(({ loginEpoch }) => loginEpoch > startedAt)) return { outcome: 'revoked' };
  const locked = accounts.find(({ isLocked }) => isLocked);
  if (locked) return failed('app-locked', locked.id);

  // The bank's subject may be another person's username here.
  const account = accounts.find((each) => !described || isAbout(described.person, each));
  const stored = account && { ...account, assurance: assurance === 'high' ? account.assurance : assurance };
  const identity = described ? { ...described, assurance } : stored;
  if (!identity) return failed('app-not-a-user');
  const approvedAt = Number(claims.auth_time ?? claims.iat) * SECOND;
  return {
    outcome: 'proved',
    proof: {
      means: 'app',
      methods: METHODS,
      identity: provedIdentity(identity, config.mode),
      user: account && { userId: account.id, loginEpoch: account.loginEpoch.toISOString() },
      storedPerson: account?.person,
      authenticatedAt: new Date(Math.min(Math.max(approvedAt, startedAt.getTime()), clock().getTime())),
    },
  };
}
