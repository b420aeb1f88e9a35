import { createHash } from 'node:crypto';
import { lockFor, sql, type Database, type Queryable } from '../platform/database.js';
import { OperatorError } from '../platform/errors.js';
import type { Mac } from './mac.js';

/** Vouches for a batch of records and, through the MAC of the seal before it, for all earlier ones. */
export interface Seal {
  number: number;
  time: Date;
  /** The records' IDs as runs, such as `1-50,52-90`. A rolled-back transaction leaves a gap. */
  ids: string;
  digest: string;
  mac: string;
}

export const SEAL_COLUMNS = sql`number::float8, time, ids, digest, mac`;

/** A place in the chain: just after the seal with this number. */
export interface Link {
  number: number;
  mac: string;
  lastId: number;
}

/** Kept under a MAC of its own, so that nobody without the key can shorten the chain at either end. */
export interface ChainEnds {
  /** The last seal that was pruned. */
  start: Link;
  head: Link;
}

const ORIGIN: Link = { number: 0, mac: '', lastId: 0 };

export const SEAL_MAX_RECORDS = 2000;

export function formatRuns(ids: readonly number[]): string {
  const runs: [first: number, last: number][] = [];
  for (const id of ids) {
    const run = runs.at(-1);
    if (run?.[1] === id - 1) run[1] = id;
    else runs.push([id, id]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(',');
}

/** Only for a seal that is known to be genuine. */
export function idsOf(seal: Pick<Seal, 'ids'>): number[] {
  return seal.ids.split(',').flatMap((run) => {
    const [first = 0, last = first] = run.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

export function linkAfter(seal: Seal): Link {
  return { number: seal.number, mac: seal.mac, lastId: Number(/\d+$/.exec(seal.ids)?.[0]) };
}

/** Each record's own MAC stands for its content. */
export function digestOf(records: readonly { id: number; mac: string }[]): string {
  const hash = createHash('sha256');
  for (const { id, mac } of records) hash.update(`${id} ${mac}\n`);
  return hash.digest('hex');
}

export function macOfSeal(mac: Mac, previous: Pick<Link, 'mac'>, seal: Omit<Seal, 'mac'>): string {
  return mac(JSON.stringify(['seal', previous.mac, seal.number, seal.time, seal.ids, seal.digest])).toString('hex');
}

/** The form in which an operator keeps a link outside the database. */
export function formatHead({ number, mac }: Pick<Link, 'number' | 'mac'>): string {
  return `${number}:${mac}`;
}

const macOfEnds = (mac: Mac, ends: string): string => mac(JSON.stringify(['ends', ends])).toString('hex');

/** `undefined` when they have been edited or removed. */
export async function readEnds(db: Queryable, mac: Mac): Promise<ChainEnds | undefined> {
  const [row] = await db.query<{ ends: string | null; mac: string | null; sealed: boolean }>(sql`
    SELECT (SELECT ends FROM audit_chain LIMIT 1), (SELECT mac FROM audit_chain LIMIT 1),
      EXISTS (SELECT FROM audit_seals) AS sealed`);
  if (!row || row.ends === null) return row?.sealed ? undefined : { start: ORIGIN, head: ORIGIN };
  return row.mac === macOfEnds(mac, row.ends) ? (JSON.parse(row.ends) as ChainEnds) : undefined;
}

export async function writeEnds(tx: Queryable, mac: Mac, ends: ChainEnds): Promise<void> {
  const text = JSON.stringify(ends);
  await tx.query(sql`
    INSERT INTO audit_chain (ends, mac) VALUES (${text}, ${macOfEnds(mac, text)})
    ON CONFLICT (only_row) DO UPDATE SET ends = excluded.ends, mac = excluded.mac`);
}

export async function genuineEnds(db: Queryable, mac: Mac): Promise<ChainEnds> {
  const ends = await readEnds(db, mac);
  if (!ends) throw new BrokenChain();
  return ends;
}

/** Changes the chain, and returns how many records that concerned. */
type Step = (tx: Queryable, ends: ChainEnds) => Promise<number>;

/** Runs a step in a transaction of its own, while nobody else changes the chain. */
export function withChain(db: Database, mac: Mac, step: Step): Promise<number> {
  return db.transaction(async (tx) => {
    await lockFor(tx, 'audit-chain');
    return step(tx, await genuineEnds(tx, mac));
  });
}

/** Repeats a short step until it handles no more records. */
export async function inBatches(db: Database, mac: Mac, step: Step): Promise<number> {
  for (let total = 0; ;) {
    const count = await withChain(db, mac, step);
    if (count === 0) return total;
    total += count;
  }
}

/** When the first record outside the chain was made. For watching only: nothing here is checked. */
export async function oldestUnsealed(db: Queryable): Promise<Date | undefined> {
  const [row] = await db.query<{ time: Date }>(sql`
    SELECT time FROM audit_events
    WHERE id > coalesce((SELECT (ends::json -> 'head' ->> 'lastId')::bigint FROM audit_chain), 0) ORDER BY id LIMIT 1`);
  return row?.time;
}

/** Building on a chain that someone has changed would make the change look genuine. */
export class BrokenChain extends OperatorError {
  constructor() {
    super('The audit chain has been changed, so it is neither extended nor pruned. Run: ftn-idp audit verify');
  }
}
