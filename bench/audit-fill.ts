import type { Core } from '../server/app.js';
import { digestOf, formatRuns, linkAfter, macOfSeal, withChain, writeEnds, type Seal } from '../server/audit/chain.js';
import { openMac } from '../server/audit/mac.js';
import { raw, sql } from '../server/platform/database.js';

export const RECORDS_A_MONTH = 1_000_000;
const RECORDS_A_PERSON = 30;
const RECORDS_AT_ONCE = 50_000;

export const monthStart = (now: Date, ahead: number): Date =>
  new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() + ahead));

/** Seals the records that have none, in the small batches in which a server would have got them. */
async function sealAll({ db, sealer }: Core, recordsPerSeal: number): Promise<void> {
  const mac = await openMac(sealer);
  for (let sealed = 0; sealed < RECORDS_A_MONTH;)
    sealed += await withChain(db, mac, async (tx, { start, head }) => {
      const records = await tx.query<{ id: number; time: Date; mac: string }>(sql`
        SELECT id::float8, time, encode(mac, 'hex') AS mac FROM audit_events
        WHERE id > ${head.lastId} ORDER BY audit_events.id LIMIT ${RECORDS_AT_ONCE}`);
      const seals: Seal[] = [];
      for (let first = 0; first < records.length; first += recordsPerSeal) {
        const batch = records.slice(first, first + recordsPerSeal);
        const ids = formatRuns(batch.map(({ id }) => id));
        const time = new Date(Number(batch.at(-1)?.time));
        const content = { number: head.number + 1, time, ids, digest: digestOf(batch) };
        const seal = { mac: macOfSeal(mac, head, content), ...content };
        seals.push(seal);
        head = linkAfter(seal);
      }
      await tx.query(sql`
        INSERT INTO audit_seals SELECT * FROM json_populate_recordset(NULL::audit_seals, ${JSON.stringify(seals)})`);
      await writeEnds(tx, mac, { start, head });
      return records.length;
    });
}

/**
 * Adds and seals a month of identifications, three records each, with genuine MACs. The partition is filled before it
 * gets its indexes, which takes a fraction of the time of inserting into it.
 */
export async function fillMonth(core: Core, start: Date, recordsPerSeal: number): Promise<void> {
  const { db, sealer } = core;
  const end = monthStart(start, 1);
  const month = raw(`audit_events_${start.toISOString().slice(0, 7).replace('-', '_')}`);
  const stepMs = Math.floor((end.getTime() - start.getTime()) / RECORDS_A_MONTH);
  const bounds = raw(`FROM ('${start.toISOString()}') TO ('${end.toISOString()}')`);
  const key = await sealer.secret('audit-record');

  await db.transaction(async (tx) => {
    await tx.query(sql`CREATE EXTENSION IF NOT EXISTS pgcrypto`);
    await tx.query(sql`SET LOCAL maintenance_work_mem = '256MB'`);
    await tx.query(sql`CREATE TABLE ${month} (LIKE audit_events_other)`);
    await tx.query(sql`
      WITH numbered AS (
        SELECT nextval('audit_events_id_seq') AS id, ${start}::timestamptz + n * ${stepMs}::float8 * interval '1 ms' AS time
        FROM generate_series(0, ${RECORDS_A_MONTH - 1}::int) n
      ), fields AS (
        SELECT id, time, 'identification.' || (ARRAY['delivered', 'started', 'approved'])[id % 3 + 1] AS type,
          md5(((id - 1) / 3)::text)::uuid::text AS trace, 'broker-' || (id - 1) / 3 % 10 AS broker,
          CASE WHEN id % 3 <> 1 THEN md5('user' || (id - 1) / ${RECORDS_A_PERSON}::int)::uuid::text END AS person
        FROM numbered OFFSET 0
      ), bodies AS (
        SELECT *, concat('{"type":"', type, '","actor":"person","traceId":"', trace, '","protocol":"oidc","brokerId":"', broker,
          '","serviceName":"Example shop","serviceType":"private","level":"http://ftn.ficora.fi/2017/loa2",',
          '"purpose":"identification","address":"192.0.2.1",',
          '"attributes":["HETU","FamilyName","FirstNames","DateOfBirth"],"userId":"' || person || '","subject":"' || left(person, 22) || '",',
          '"time":"', to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'), '","nonce":"', right(trace, 12), '"}') AS body
        FROM fields OFFSET 0
      )
      INSERT INTO ${month}
      SELECT id, time, type, trace, broker, person, left(person, 22), body::json, hmac(convert_to(body, 'UTF8'), ${key}::bytea, 'sha256')
      FROM bodies`);
    await tx.query(sql`ALTER TABLE ${month} ADD PRIMARY KEY (id)`);
    await tx.query(sql`ALTER TABLE audit_months ATTACH PARTITION ${month} FOR VALUES ${bounds}`);
  });
  await db.query(sql`VACUUM ANALYZE ${month}`);
  await sealAll(core, recordsPerSeal);
}
