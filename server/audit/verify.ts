import { sql, type Queryable } from '../platform/database.js';
import type { Platform } from '../platform/platform.js';
import {
  digestOf,
  formatHead,
  formatRuns,
  idsOf,
  linkAfter,
  macOfSeal,
  readEnds,
  SEAL_COLUMNS,
  type ChainEnds,
  type Link,
  type Seal,
} from './chain.js';
import { openMac, type Mac } from './mac.js';
import { readRecords, stream, type Finding, type Report, type Row } from './verify-records.js';

export interface Verdict {
  ok: boolean;
  records: number;
  /** Of `records`, the newest ones that no seal covers yet. Only their removal would go unnoticed. */
  unsealed: number;
  /** To keep outside the database, and give to a later verification. */
  head: string | null;
  /** Only when a kept head was given: its records have been pruned, so it vouches for none that remain. */
  keptHeadPruned?: boolean;
  /** The head after which the check began, when it left out the records up to that. */
  since?: string;
  findingCount: number;
  /** The first `MAX_FINDINGS`. */
  findings: Finding[];
}

const MAX_FINDINGS = 100;

/** Yields the genuine seals. `follows` is false after a break, where nothing says which records belong. */
async function* genuineSeals(tx: Queryable, mac: Mac, ends: ChainEnds | undefined, report: Report, since?: Link) {
  let previous = since ?? ends?.start;
  let follows = ends !== undefined;
  for await (const seal of stream<Seal>(
    tx,
    'seals',
    sql`SELECT ${SEAL_COLUMNS} FROM audit_seals WHERE ${since ? sql`number > ${since.number}` : sql`true`}
      ORDER BY audit_seals.number`,
  )) {
    const genuine = previous !== undefined && seal.mac === macOfSeal(mac, previous, seal);
    if (genuine) yield { seal, follows };
    else if (previous && seal.number > previous.number + 1)
      report('chain', `The seals between ${previous.number} and ${seal.number} have been removed.`);
    else if (previous) report('chain', `Seal ${seal.number} has been edited or forged.`);
    previous = linkAfter(seal);
    follows = genuine;
  }
  if (ends && previous && formatHead(previous) !== formatHead(ends.head))
    report('chain', `The chain should end with seal ${ends.head.number}, which is missing, edited or not the last.`);
}

async function checkRecords(tx: Queryable, mac: Mac, ends: ChainEnds | undefined, report: Report, since?: Link) {
  const readThrough = await readRecords(tx, mac, report, since);
  let records = 0;
  for await (const { seal, follows } of genuineSeals(tx, mac, ends, report, since)) {
    const ids = idsOf(seal);
    if (!follows) records += await readThrough((ids[0] ?? 0) - 1);
    const missing = new Set(ids);
    const found: Row[] = [];
    let allGenuine = true;
    records += await readThrough(linkAfter(seal).lastId, (row, genuine) => {
      if (missing.delete(row.id)) found.push(row);
      else report('inserted', `Record ${row.id} has been inserted among sealed records.`);
      allGenuine &&= genuine;
    });
    if (missing.size > 0) {
      const runs = formatRuns([...missing]);
      report('removed', `${missing.size === 1 ? `Record ${runs} has` : `Records ${runs} have`} been removed.`);
    } else if (allGenuine && digestOf(found) !== seal.digest) {
      report('edited', `Among records ${seal.ids}, some have been replaced or have changed places.`);
    }
  }
  records += await readThrough(ends?.start.lastId ?? -Infinity, (row) =>
    report('inserted', `Record ${row.id} has been inserted where records were pruned.`),
  );
  records += await readThrough(ends?.head.lastId ?? -Infinity);
  const unsealed = await readThrough(Infinity);
  return { records: records + unsealed, unsealed };
}

/** A copy has a genuine MAC, and is sealed like any new record. It also has the time of its original. */
async function checkCopies(tx: Queryable, report: Report, since?: Link): Promise<void> {
  // OFFSET keeps Postgres from looking for the earliest along the index of times, through all the older records.
  const inReach = since
    ? sql`time >= (SELECT min(time) FROM (SELECT time FROM audit_events WHERE id > ${since.lastId} OFFSET 0) newer)`
    : sql`true`;
  const copies = sql`SELECT (array_agg(id ORDER BY id))[1:10] AS ids FROM audit_events WHERE ${inReach}
    AND mac IN (SELECT mac FROM audit_events WHERE ${inReach} GROUP BY mac HAVING count(*) > 1) GROUP BY mac`;
  for await (const { ids } of stream<{ ids: string[] }>(tx, 'copies', copies))
    report('duplicated', `Records ${ids.join(', ')} are copies of one record.`);
}

/** Returns the head's place, when its seal is there and genuine. */
async function checkKeptHead(tx: Queryable, mac: Mac, ends: ChainEnds, kept: Omit<Link, 'lastId'>, report: Report) {
  // Only pruning moves the start, and only past seals that it found genuine.
  if (kept.number < ends.start.number) return undefined;
  const seals = await tx.query<Seal>(sql`
    SELECT ${SEAL_COLUMNS} FROM audit_seals WHERE number IN (${kept.number - 1}, ${kept.number})`);
  const seal = seals.find(({ number }) => number === kept.number);
  if ((kept.number === ends.start.number ? ends.start : seal)?.mac !== kept.mac)
    report('chain', `The given head, seal ${kept.number}, is not in the chain: the trail was cut back or replaced.`);
  const previous = seals.find(({ number }) => number < kept.number) ?? ends.start;
  return seal?.mac === kept.mac && macOfSeal(mac, previous, seal) === kept.mac ? linkAfter(seal) : undefined;
}

/**
 * Reads one snapshot and changes nothing, so it can run beside logins, sealing and pruning. `onlyNewer` leaves out what
 * the kept head stands for, if that head is in the chain.
 */
export async function verifyTrail(
  { db, sealer }: Pick<Platform, 'db' | 'sealer'>,
  keptHead?: Omit<Link, 'lastId'>,
  { onlyNewer = false } = {},
): Promise<Verdict> {
  const mac = await openMac(sealer);
  const findings: Finding[] = [];
  let findingCount = 0;
  const report: Report = (kind, message) => {
    if (findingCount++ < MAX_FINDINGS) findings.push({ kind, message });
  };
  return db.transaction(async (tx) => {
    await tx.query(sql`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY`);
    // Before the snapshot, which would not show a partition that was dropped after it.
    await tx.query(sql`LOCK ONLY audit_events IN ACCESS SHARE MODE`);
    const ends = await readEnds(tx, mac);
    if (!ends) report('chain', 'The note of where the chain begins and ends has been edited or removed.');
    const place = ends && keptHead && (await checkKeptHead(tx, mac, ends, keptHead, report));
    const since = onlyNewer ? place : undefined;
    const counts = await checkRecords(tx, mac, ends, report, since);
    await checkCopies(tx, report, since);
    const ok = findingCount === 0;
    const head = ok && ends?.head.number ? formatHead(ends.head) : null;
    const keptHeadPruned = ends && keptHead && keptHead.number <= ends.start.number;
    return { ok, ...counts, head, keptHeadPruned, since: since && formatHead(since), findingCount, findings };
  });
}
