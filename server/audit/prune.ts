import { DAY, later } from '../platform/clock.js';
import { sql, type Database, type Queryable } from '../platform/database.js';
import {
  BrokenChain,
  genuineEnds,
  idsOf,
  inBatches,
  linkAfter,
  macOfSeal,
  SEAL_COLUMNS,
  withChain,
  writeEnds,
  type ChainEnds,
  type Link,
  type Seal,
} from './chain.js';
import type { Mac } from './mac.js';
import { dropEmptied, dropPartition, firstTimeOf, lastOf, listMonths, unlessBusy, type Month } from './months.js';
import type { Recorder } from './recorder.js';

export interface Pruning {
  db: Database;
  mac: Mac;
  audit: Recorder;
  /** What was sealed before this has expired. */
  cutoff: Date;
  /** A smaller month costs little to delete row by row, so its records need not wait for its end. */
  largeMonthBytes: number;
}

/** The seals from the chain's start up to `end`. */
interface Stretch {
  end: Link;
  records: number;
}

const BATCH_RECORDS = 5000;
/** A month has half a million seals, and a server's statement only seconds. */
const SEALS_AT_ONCE = { read: 1000, deleted: 20_000 };
/** How long a large month that has expired waits to be dropped whole, before it goes row by row. */
const DROP_PATIENCE_MS = 2 * DAY;

const earliest = (...times: Date[]): Date => new Date(Math.min(...times.map(Number)));

/** Follows the chain through the seals made before a time, until it has enough. */
async function follow(db: Queryable, mac: Mac, start: Link, before: Date, isEnough: (stretch: Stretch) => boolean) {
  const stretch: Stretch = { end: start, records: 0 };
  for (;;) {
    const seals = await db.query<Seal>(sql`
      SELECT ${SEAL_COLUMNS} FROM audit_seals WHERE number > ${stretch.end.number}
      ORDER BY audit_seals.number LIMIT ${SEALS_AT_ONCE.read}`);
    for (const seal of seals) {
      if (seal.time >= before || isEnough(stretch)) return stretch;
      // Otherwise a backdated seal would have us delete records early, and vouch for it.
      if (seal.mac !== macOfSeal(mac, stretch.end, seal)) throw new BrokenChain();
      stretch.end = linkAfter(seal);
      stretch.records += idsOf(seal).length;
    }
    if (seals.length < SEALS_AT_ONCE.read) return stretch;
  }
}

/** Deletes a stretch and moves the chain's start past it. The records of `spared` are left for the caller to drop. */
async function cutOff(
  { mac, audit, cutoff }: Pruning,
  tx: Queryable,
  ends: ChainEnds,
  { end, records }: Stretch,
  spared?: Month & { newest: Date | null },
): Promise<void> {
  await tx.query(sql`SET LOCAL ftn.pruning = 'on'`);
  for (let after = ends.start.number; after < end.number; after += SEALS_AT_ONCE.deleted) {
    const last = Math.min(after + SEALS_AT_ONCE.deleted, end.number);
    await tx.query(sql`DELETE FROM audit_seals WHERE number > ${after} AND number <= ${last}`);
  }
  const inStretch = sql`id > ${ends.start.lastId} AND id <= ${end.lastId}`;
  // In two parts, each of which Postgres can keep out of the spared partition.
  const elsewhere = spared ? sql`(time < ${spared.start} OR time >= ${spared.end})` : sql`true`;
  const [deleted] = await tx.query<{ newest: Date | null }>(sql`
    WITH early AS (DELETE FROM audit_events WHERE ${inStretch} AND early IS NOT NULL RETURNING time),
      monthly AS (DELETE FROM audit_events WHERE ${inStretch} AND early IS NULL AND ${elsewhere} RETURNING time)
    SELECT greatest((SELECT max(time) FROM early), (SELECT max(time) FROM monthly), ${spared?.newest}) AS newest`);
  await writeEnds(tx, mac, { ...ends, start: end });
  const newest = (deleted?.newest ?? cutoff).toISOString();
  const detail = {
    records,
    lastId: end.lastId,
    before: cutoff.toISOString(),
    newest,
    ...(spared && { partition: spared.name }),
  };
  await tx.query(audit.record({ type: 'audit.pruned', actor: 'system', detail }));
}

function deleteRows(pruning: Pruning, sealedBefore: Date): Promise<number> {
  const { db, mac } = pruning;
  return inBatches(db, mac, async (tx, ends) => {
    const stretch = await follow(tx, mac, ends.start, sealedBefore, ({ records }) => records >= BATCH_RECORDS);
    if (stretch.records > 0) await cutOff(pruning, tx, ends, stretch);
    return stretch.records;
  });
}

/** Does nothing unless all its records are under seals that have expired. The chain and the drop commit together. */
async function dropMonth(pruning: Pruning, month: Month): Promise<number> {
  const { db, mac, cutoff } = pruning;
  const { id: lastId, time: newest } = await lastOf(db, month.name);
  if (lastId === null) return 0;
  // Outside the chain's lock, so that sealing goes on meanwhile.
  const { start } = await genuineEnds(db, mac);
  const before = earliest(cutoff, later(month.end, DROP_PATIENCE_MS));
  const stretch = await follow(db, mac, start, before, ({ end }) => end.lastId >= lastId).catch(async (error) => {
    if ((await genuineEnds(db, mac)).start.number === start.number) throw error;
    // Another instance has pruned the seals that we were reading.
  });
  if (!stretch?.records || stretch.end.lastId < lastId) return 0;

  const dropping = withChain(db, mac, async (tx, ends) => {
    if (ends.start.number !== start.number) return 0;
    await cutOff(pruning, tx, ends, stretch, { ...month, newest });
    await dropPartition(tx, month.name);
    return stretch.records;
  });
  return (await unlessBusy(dropping)) ?? 0;
}

/** Returns how many records it removed. */
export async function pruneTrail(pruning: Pruning): Promise<number> {
  const { db, cutoff, largeMonthBytes } = pruning;
  // The month of an upgrade begins in the early table, with more records than the drop's one statement can delete.
  const large: (Month & { first: Date })[] = [];
  for (const month of await listMonths(db))
    if (month.bytes >= largeMonthBytes && month.start < cutoff)
      large.push({ ...month, first: await firstTimeOf(db, month) });
  const waiting = large.filter((month) => later(month.end, DROP_PATIENCE_MS) > cutoff);
  const rowCutoff = earliest(cutoff, ...waiting.map((month) => month.first));

  let records = 0;
  for (const month of large.filter(({ end }) => end <= cutoff)) {
    records += await deleteRows(pruning, earliest(rowCutoff, month.first));
    records += await dropMonth(pruning, month);
  }
  records += await deleteRows(pruning, rowCutoff);
  await dropEmptied(db, cutoff);
  return records;
}
