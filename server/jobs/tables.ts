import { sql, type Queryable } from '../platform/database.js';
import { codeOf, messageOf, OperatorError } from '../platform/errors.js';

/** BullMQ's default, and the only one that it takes on a pool of ours. */
const SCHEMA = 'bullmq';

/** Those that scheduling and running a job write to. */
const WORKING_TABLES = ['job', 'scheduler', 'meta', 'event'];

/** Waiting does not mend this, unlike a lost connection. */
export class JobTablesUnusable extends OperatorError {}

/** Postgres's codes for a missing right, table, function or schema. */
const LASTING_CODES = /^(42|3F)/;

/** Names a refusal that the catalogue did not foretell, such as of the right to make the tables. */
export function asTableFault(error: unknown): unknown {
  if (!LASTING_CODES.test(codeOf(error) ?? '')) return error;
  return new JobTablesUnusable(`No job can run (${messageOf(error)}). Run ftn-idp migrate as the database's owner.`);
}

/** Reads the catalogue only, which needs no rights. Tables that have never been made are left to the migration. */
export async function requireUsableJobTables(db: Queryable): Promise<void> {
  const relations = await db.query<{ name: string; allowed: boolean }>(sql`
    SELECT relname AS name, has_schema_privilege(relnamespace, 'USAGE') AND CASE
        WHEN relkind = 'S' THEN has_sequence_privilege(pg_class.oid, 'USAGE, UPDATE')
        WHEN relname = 'migration' THEN has_table_privilege(pg_class.oid, 'SELECT')
        ELSE (SELECT bool_and(has_table_privilege(pg_class.oid, privilege))
          FROM unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) privilege)
      END AS allowed
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE nspname = ${SCHEMA} AND relkind IN ('r', 'S')`);
  if (relations.length === 0) return;

  const missing = ['migration', ...WORKING_TABLES].filter((table) => !relations.some(({ name }) => name === table));
  if (missing.length > 0) {
    throw new JobTablesUnusable(
      `No job can run: the schema ${SCHEMA} lacks the job tables ${missing.join(', ')}. It holds only schedules, so run DROP SCHEMA ${SCHEMA} CASCADE, and then: ftn-idp migrate`,
    );
  }
  if (relations.some(({ allowed }) => !allowed)) {
    throw new JobTablesUnusable(
      `No job can run: this database account lacks rights on the job tables. Grant it USAGE on the schema ${SCHEMA} and its sequences, and SELECT, INSERT, UPDATE and DELETE on its tables.`,
    );
  }
}
