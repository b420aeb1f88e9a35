import type { z } from 'zod';
import type { Actor } from '../audit/event.js';
import { BadCursor, openFeed, type FeedRecord } from '../audit/feed.js';
import type { Problem } from '../platform/errors.js';
import { userEvent, type UserParts } from '../users/rows.js';
import { profileJson, shown } from '../users/shown.js';
import type { Account } from '../users/user.js';
import type { Users } from '../users/users.js';
import { adminProblems as problems, InvalidMembers } from './problems.js';
import * as schemas from './schemas.js';
import { storeUser } from './store-user.js';
import type { Role } from './tokens.js';

export type OperationParts = UserParts & { users: Users };

interface Call<Query, Body> {
  actor: Actor;
  /** From the address; empty where that has none. */
  username: string;
  query: Query;
  body: Body;
}

/** One request of the API. The router and the OpenAPI document are both made from these. */
export interface Operation<Query = unknown, Body = unknown, Result = unknown> {
  id: string;
  method: 'get' | 'put' | 'post' | 'delete';
  path: string;
  summary: string;
  /** The least that may call it. */
  role: Role;
  query: z.ZodType<Query> & Pick<z.ZodObject, 'shape'>;
  body?: z.ZodType<Body>;
  result?: z.ZodType<Result>;
  /** What each status of success means. */
  statuses: Record<number, string>;
  /** Those that are its own. */
  problems?: Problem[];
  run(parts: OperationParts, call: Call<Query, Body>): Promise<{ status?: number; result?: NoInfer<Result> }>;
}

const operation = <Query, Body, Result>(definition: Operation<Query, Body, Result>): Operation => definition;

const USER = '/v1/users/{username}';
const ofStoredUser = { query: schemas.noQuery, problems: [problems['admin-user-unknown']] };

function present({ config }: OperationParts, account: Account, { reveal = false } = {}): schemas.UserOutput {
  return schemas.user.parse({
    ...profileJson(shown(account, reveal || config.mode === 'test')),
    passkeyCount: account.passkeys.length,
    lockedUntil: account.lockedUntil?.toISOString() ?? null,
    createdAt: account.createdAt.toISOString(),
  });
}

/** Comes before the answer, so that nothing is shown when this fails. */
async function recordReading(
  { db, audit }: OperationParts,
  actor: Actor,
  account: Account,
  reveal = false,
): Promise<void> {
  await db.query(audit.record(userEvent(audit, reveal ? 'user.revealed' : 'user.read', actor, account)));
}

export const OPERATIONS: Operation[] = [
  operation({
    ...{ id: 'getUser', method: 'get', path: USER, role: 'viewer' },
    ...ofStoredUser,
    summary: "Read a user's attributes and state",
    query: schemas.readQuery,
    result: schemas.user,
    statuses: { 200: 'The user.' },
    async run(parts, { actor, username, query }) {
      const reveal = query.reveal === 'true';
      const account = await parts.users.get(username);
      await recordReading(parts, actor, account, reveal);
      return { result: present(parts, account, { reveal }) };
    },
  }),

  operation({
    ...{ id: 'putUser', method: 'put', path: USER, role: 'provisioning' },
    summary: 'Add a user, or bring one up to date',
    query: schemas.putQuery,
    body: schemas.userInput,
    result: schemas.user,
    statuses: { 200: 'The user existed, and is up to date.', 201: 'The user was added.' },
    problems: [problems['admin-user-invalid'], problems['admin-another-person']],
    async run(parts, { actor, username, query, body }) {
      const changeIdentifiers = query.changeIdentifiers === 'true';
      const stored = await storeUser(parts, username, body, { actor, changeIdentifiers });
      const account = await parts.users.get(username);
      if (stored.unchanged > 0) await recordReading(parts, actor, account);
      const ignored = stored.ignoredColumns.length > 0 ? stored.ignoredColumns : undefined;
      const keptOwnFactors = stored.keptOwnFactors ? true : undefined;
      const result = { ...present(parts, account), ignored, keptOwnFactors, nullMembers: stored.nullColumns };
      return { status: stored.added > 0 ? 201 : 200, result };
    },
  }),

  operation({
    ...{ id: 'deleteUser', method: 'delete', path: USER, role: 'provisioning' },
    ...ofStoredUser,
    summary: 'Remove a user, and end their logins',
    statuses: { 204: 'The user is removed. The audit records stay.' },
    async run({ users }, { actor, username }) {
      await users.remove(username, actor);
      return { status: 204 };
    },
  }),

  operation({
    ...{ id: 'lockUser', method: 'post', path: `${USER}/lock`, role: 'helpdesk' },
    ...ofStoredUser,
    summary: 'Keep a user out until unlocked, and end their logins and invitation',
    result: schemas.user,
    statuses: { 200: 'The user.' },
    run: async (parts, { actor, username }) => ({ result: present(parts, await parts.users.lock(username, actor)) }),
  }),

  operation({
    ...{ id: 'unlockUser', method: 'post', path: `${USER}/unlock`, role: 'helpdesk' },
    ...ofStoredUser,
    summary: "End an operator's lock, or one that failures caused",
    result: schemas.user,
    statuses: { 200: 'The user.' },
    run: async (parts, { actor, username }) => ({ result: present(parts, await parts.users.unlock(username, actor)) }),
  }),

  operation({
    ...{ id: 'inviteUser', method: 'post', path: `${USER}/invite`, role: 'helpdesk' },
    ...ofStoredUser,
    summary: 'Make a link and a code with which the person chooses new factors',
    result: schemas.invitation,
    statuses: { 200: 'The invitation, which takes the place of any earlier one.' },
    async run({ users }, { actor, username }) {
      const { url, code, expiresAt } = await users.invite(username, actor);
      return { result: { url, code, expiresAt: expiresAt.toISOString() } };
    },
  }),

  operation({
    ...{ id: 'getAudit', method: 'get', path: '/v1/audit', role: 'viewer' },
    summary: 'Read the audit records that follow a cursor',
    query: schemas.auditQuery,
    result: schemas.auditPage,
    statuses: { 200: 'The records. There are none once the reader has caught up.' },
    async run({ db }, { query }) {
      const after = query.after?.trim() || undefined;
      const feed = await openFeed(db, { after, limit: query.limit }).catch((error: unknown) => {
        if (!(error instanceof BadCursor)) throw error;
        throw new InvalidMembers(problems['admin-query-invalid'], [{ member: 'after', detail: error.message }]);
      });
      const records: FeedRecord[] = [];
      for await (const record of feed.records) records.push(record);
      return { result: { ...feed, records, cursor: records.at(-1)?.cursor ?? after ?? null } };
    },
  }),
];
