import { raw, sql, type Queryable, type Sql } from '../platform/database.js';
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
import type { AuditRecord } from './event.js';
import { openMac, type Mac } from './mac.js';

export interface Finding {
  kind: 'edited' | 'removed' | 'inserted' | 'duplicated' | 'chain';
  message: string;
}

export interface Verdict {
  ok: boolean;
  records: number;
  /** Of `records`, the newest ones that no seal covers yet. Only their removal would go unnoticed. */
  unsealed: number;
  /** To keep outside the database, and give to a later verification. */
  head: string | null;
  /** Only when a kept head was given: its records have been pruned, so it vouches for none that remain. */
  keptHeadPruned?: boolean;
  findingCount: number;
  /** The first `MAX_FINDINGS`. */
  findings: Finding[];
}

const MAX_FINDINGS = 100;

interface Row {
  id: number;
  epochMs: number;
  type: string;
  trace_id: string;
  broker_id: string | null;
  user_id: string | null;
  subject: string | null;
  body: string;
  mac: string;
}

type Report = (kind: Finding['kind'], message: string) => void;

/** A cursor keeps memory flat, and unlike paging by ID it cannot skip a row that repeats an ID. */
async function* stream<T>(tx: Queryable, name: string, select: Sql): AsyncGenerator<T, undefined> {
  await tx.query(sql`DECLARE ${raw(name)} NO SCROLL CURSOR FOR ${select}`);
  for (;;) {
    const rows = await tx.query<T>(sql`FETCH 2000 FROM ${raw(name)}`);
    if (rows.length === 0) return;
    yield* rows;
  }
}

function isGenuine(row: Row, mac: Mac): boolean {
  if (mac(row.body).toString('hex') !== row.mac) return false;
  const record = JSON.parse(row.body) as AuditRecord;
  return (
    row.epochMs === Date.parse(record.time) &&
    row.type === record.type &&
    row.trace_id === record.traceId &&
    row.broker_id === (record.brokerId ?? null) &&
    row.user_id === (record.userId ?? null) &&
    row.subject === (record.subject ?? null)
  );
}

/** Hands out the records in the order of their IDs, checking each against its own MAC on the way. */
async function readRecords(tx: Queryable, mac: Mac, report: Report) {
  const rows = stream<Row>(
    tx,
    'records',
    sql`SELECT id::float8, (extract(epoch FROM time) * 1000)::float8 AS "epochMs", type, trace_id, broker_id, user_id,
          subject, coalesce(body::text, '') AS body, encode(mac, 'hex') AS mac
        FROM audit_events ORDER BY audit_events.id`,
  );
  let next = (await rows.next()).value;
  return async (lastId: number, visit?: (row: Row, genuine: boolean) => void): Promise<number> => {
    let count = 0;
    for (; next && next.id <= lastId; next = (await rows.next()).value, count++) {
      const genuine = isGenuine(next, mac);
      if (!genuine) report('edited', `Record ${next.id} has been edited or forged.`);
      visit?.(next, genuine);
    }
    return count;
  };
}

/** Yields the genuine seals. `follows` is false after a break, where nothing says which records belong. */
async function* genuineSeals(tx: Queryable, mac: Mac, ends: ChainEnds | undefined, report: Report) {
  let previous = ends?.start;
  let follows = ends !== undefined;
  for await (const seal of stream<Seal>(
    tx,
    'seals',
    sql`SELECT ${SEAL_COLUMNS} FROM audit_seals ORDER BY audit_seals.number`,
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

async function checkRecords(tx: Queryable, mac: Mac, ends: ChainEnds | undefined, report: Report) {
  const readThrough = await readRecords(tx, mac, report);
  let records = 0;
  for await (const { seal, follows } of genuineSeals(tx, mac, ends, report)) {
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

/** A copy has a genuine MAC, and is sealed like any new record. */
async function checkCopies(tx: Queryable, report: Report): Promise<void> {
  const copies = sql`SELECT (array_agg(id ORDER BY id))[1:10] AS ids FROM audit_events
    WHERE mac IN (SELECT mac FROM audit_events GROUP BY mac HAVING count(*) > 1) GROUP BY mac`;
  for await (const { ids } of stream<{ ids: string[] }>(tx, 'copies', copies))
    report('duplicated', `Records ${ids.join(', ')} are copies of one record.`);
}

async function checkKeptHead(tx: Queryable, ends: ChainEnds, kept: Omit<Link, 'lastId'>, report: Report) {
  // Only pruning moves the start, and only past seals that it found genuine.
  if (kept.number < ends.start.number) return;
  const [seal] = await tx.query<{ mac: string }>(sql`SELECT mac FROM audit_seals WHERE number = ${kept.number}`);
  if ((kept.number === ends.start.number ? ends.start : seal)?.mac !== kept.mac)
    report('chain', `The given head, seal ${kept.number}, is not in the chain: the trail was cut back or replaced.`);
}

/** Reads one snapshot and changes nothing, so it can run beside logins, sealing and pruning. */
export async function verifyTrail(
  { db, sealer }: Pick<Platform, 'db' | 'sealer'>,
  keptHead?: Omit<Link, 'lastId'>,
): Promise<Verdict> {
  const mac = await openMac(sealer);
  const findings: Finding[] = [];
  let findingCount = 0;
  const report: Report = (kind, message) => {
    if (findingCount++ < MAX_FINDINGS) findings.push({ kind, message });
  };
  return db.transaction(async (tx) => {
    await tx.query(sql`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY`);
    const ends = await readEnds(tx, mac);
    if (!ends) report('chain', 'The note of where the chain begins and ends has been edited or removed.');
    if (ends && keptHead) await checkKeptHead(tx, ends, keptHead, report);
    const counts = await checkRecords(tx, mac, ends, report);
    await checkCopies(tx, report);
    const ok = findingCount === 0;
    const head = ok && ends?.head.number ? formatHead(ends.head) : null;
    const keptHeadPruned = ends && keptHead && keptHead.number <= ends.start.number;
    return { ok, ...counts, head, keptHeadPruned, findingCount, findings };
  });
}
