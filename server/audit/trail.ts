import { later } from '../platform/clock.js';
import { requireNoLeap } from '../platform/clock-leap.js';
import { requireAgreedClocks, type Clocks } from '../platform/clock-skew.js';
import { sql } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import {
  digestOf,
  formatHead,
  formatRuns,
  genuineEnds,
  inBatches,
  linkAfter,
  macOfSeal,
  SEAL_MAX_RECORDS,
  writeEnds,
} from './chain.js';
import { openMac } from './mac.js';
import { pruneTrail } from './prune.js';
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

const LARGE_MONTH_BYTES = 16 * 2 ** 20;

export function createAuditTrail(parts: Parts, largeMonthBytes = LARGE_MONTH_BYTES): AuditTrail {
  const { db, sealer, clock, clockSkew, config, log, audit } = parts;

  async function seal(): Promise<number> {
    const mac = await openMac(sealer);
    const horizon = await newestId(db);
    let { head } = await genuineEnds(db, mac);
    if (horizon <= head.lastId || !(await outwaitWriters(db))) return 0;

    const sealed = await inBatches(db, mac, async (tx, ends) => {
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
    return pruneTrail({ db, mac, audit, cutoff, largeMonthBytes });
  }

  return { seal, prune };
}
