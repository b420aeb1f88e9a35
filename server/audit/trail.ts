import { later } from '../platform/clock.js';
import { requireNoLeap } from '../platform/clock-leap.js';
import { requireAgreedClocks, type Clocks } from '../platform/clock-skew.js';
import { lockFor, sql, type Queryable } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import {
  BrokenChain,
  digestOf,
  formatHead,
  formatRuns,
  idsOf,
  linkAfter,
  macOfSeal,
  readEnds,
  SEAL_COLUMNS,
  SEAL_MAX_RECORDS,
  writeEnds,
  type ChainEnds,
  type Seal,
} from './chain.js';
import { openMac, type Mac } from './mac.js';
import type { Recorder } from './recorder.js';
import { newestId, outwaitWriters } from './settled.js';

/** The upkeep of the hash chain. Both are safe to run at any time, on any number of instances at once. */
export interface AuditTrail {
  /** Adds the records that have been committed to the chain, and returns how many. */
  seal(): Promise<number>;
  /** Deletes the records that are past their retention, and returns how many. */
  prune(): Promise<number>;
}

type Parts = Pick<Platform, 'db' | 'sealer' | 'config' | 'log'> & Clocks & { audit: Recorder };

const PRUNE_BATCH = { seals: 1000, records: 5000 };

export function createAuditTrail({ db, sealer, clock, clockSkew, config, log, audit }: Parts): AuditTrail {
  async function genuineEnds(source: Queryable, mac: Mac): Promise<ChainEnds> {
    const ends = await readEnds(source, mac);
    if (!ends) throw new BrokenChain();
    return ends;
  }

  /** Repeats a step, each time in a short transaction of its own, until it handles no more records. */
  async function inBatches(mac: Mac, step: (tx: Queryable, ends: ChainEnds) => Promise<number>): Promise<number> {
    for (let total = 0; ;) {
      const count = await db.transaction(async (tx) => {
        await lockFor(tx, 'audit-chain');
        return step(tx, await genuineEnds(tx, mac));
      });
      if (count === 0) return total;
      total += count;
    }
  }

  async function seal(): Promise<number> {
    const mac = await openMac(sealer);
    const horizon = await newestId(db);
    let { head } = await genuineEnds(db, mac);
    if (horizon <= head.lastId || !(await outwaitWriters(db))) return 0;

    const sealed = await inBatches(mac, async (tx, ends) => {
      const records = await tx.query<{ id: number; mac: string }>(sql`
        SELECT id::float8, encode(mac, 'hex') AS mac FROM audit_events
        WHERE id > ${ends.head.lastId} AND id <= ${horizon} ORDER BY audit_events.id LIMIT ${SEAL_MAX_RECORDS}`);
      if (records.length === 0) return 0;
      const ids = formatRuns(records.map((record) => record.id));
      const content = { number: ends.head.number + 1, time: clock(), ids, digest: digestOf(records) };
      // Retention is counted from this time.
      await requireAgreedClocks(clockSkew, tx);
      head = linkAfter({ ...content, mac: macOfSeal(mac, ends.head, content) });
      await tx.query(sql`
        INSERT INTO audit_seals VALUES (${content.number}, ${content.time}, ${ids}, ${content.digest}, ${head.mac})`);
      await writeEnds(tx, mac, { ...ends, head });
      return records.length;
    });
    // A log that is kept elsewhere then holds what `audit verify --head` needs.
    if (sealed > 0) log.info({ records: sealed, head: formatHead(head) }, 'audit records sealed');
    return sealed;
  }

  async function prune(): Promise<number> {
    const mac = await openMac(sealer);
    const cutoff = later(clock(), -config.auditRetentionMs);
    await requireAgreedClocks(clockSkew);
    await requireNoLeap(db, config);
    return inBatches(mac, async (tx, ends) => {
      const oldest = await tx.query<Seal>(sql`
        SELECT ${SEAL_COLUMNS} FROM audit_seals WHERE number > ${ends.start.number}
        ORDER BY audit_seals.number LIMIT ${PRUNE_BATCH.seals}`);
      let { start } = ends;
      let records = 0;
      for (const next of oldest) {
        if (next.time >= cutoff || records >= PRUNE_BATCH.records) break;
        // Otherwise a backdated seal would have us delete records early, and vouch for it.
        if (next.mac !== macOfSeal(mac, start, next)) throw new BrokenChain();
        start = linkAfter(next);
        records += idsOf(next).length;
      }
      if (records === 0) return 0;

      await tx.query(sql`SET LOCAL ftn.pruning = 'on'`);
      const [deleted] = await tx.query<{ newest: Date | null }>(sql`
        WITH deleted AS (DELETE FROM audit_events WHERE id > ${ends.start.lastId} AND id <= ${start.lastId} RETURNING time)
        SELECT max(time) AS newest FROM deleted`);
      await tx.query(sql`DELETE FROM audit_seals WHERE number > ${ends.start.number} AND number <= ${start.number}`);
      await writeEnds(tx, mac, { ...ends, start });
      const newest = (deleted?.newest ?? cutoff).toISOString();
      const detail = { records, lastId: start.lastId, before: cutoff.toISOString(), newest };
      await tx.query(audit.record({ type: 'audit.pruned', actor: 'system', detail }));
      return records;
    });
  }

  return { seal, prune };
}
