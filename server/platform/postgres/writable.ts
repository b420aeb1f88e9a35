import { sql, type Queryable } from '../database.js';

const OBSTACLES = {
  standby: 'This Postgres is a standby. Point DATABASE_URL at the primary.',
  readOnly:
    'The database is read-only. Find out why default_transaction_read_only is on, such as a full disk, and turn it off.',
  forbidden: 'The role in DATABASE_URL may not write audit records. Grant it the rights of a serving role.',
  unconfirmed: 'Commits wait for a synchronous standby. Bring it back, or name another in synchronous_standby_names.',
};

/** Why an identification could not be committed, with the remedy. Finds that out without writing. */
export async function obstacleToWriting(db: Queryable): Promise<string | undefined> {
  const [found] = await db.query<Record<string, boolean | null>>(sql`
    SELECT pg_is_in_recovery() AS standby,
      current_setting('default_transaction_read_only')::bool AS "readOnly",
      NOT has_table_privilege(to_regclass('audit_events'), 'INSERT') AS forbidden,
      EXISTS (
        SELECT FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event = 'SyncRep' AND query_start < now() - interval '2 seconds'
      ) AS unconfirmed`);
  return Object.entries(OBSTACLES).find(([name]) => found?.[name])?.[1];
}
