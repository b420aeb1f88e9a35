import type { Knex } from 'knex';

/**
 * Postgres reads a whole table, with writers locked out, before it takes it as a range of time. It takes one unread as
 * the partition where a column that is NOT NULL is not null. So the table gets such a column, which writes no row, and
 * every later record leaves that column null and goes to its month.
 */
const TABLES = `
  ALTER TABLE audit_events RENAME TO audit_events_early;
  ALTER TABLE audit_events_early ADD COLUMN early boolean NOT NULL DEFAULT true;
  ALTER TABLE audit_events_early ALTER early DROP DEFAULT;

  CREATE TABLE audit_events (LIKE audit_events_early) PARTITION BY LIST (early);
  ALTER TABLE audit_events ALTER early DROP NOT NULL;
  CREATE TRIGGER keep_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_events
    FOR EACH STATEMENT EXECUTE FUNCTION keep_append_only();

  CREATE TABLE audit_months PARTITION OF audit_events FOR VALUES IN (NULL) PARTITION BY RANGE (time);
  CREATE INDEX ON audit_months (time);
  CREATE INDEX ON audit_months (trace_id);
  CREATE INDEX ON audit_months (broker_id, time) WHERE broker_id IS NOT NULL;
  CREATE INDEX ON audit_months (user_id) WHERE user_id IS NOT NULL;
  CREATE INDEX ON audit_months (subject) WHERE subject IS NOT NULL;
  CREATE INDEX ON audit_months (type) WHERE type NOT LIKE 'identification.%';
  CREATE TABLE audit_events_other PARTITION OF audit_months (PRIMARY KEY (id)) DEFAULT;`;

/** The owner's functions, so that a serving role can make and drop a partition, and do nothing else to the schema. */
const functions = (schema: string): string => `
  -- A partition is written only through audit_events, whose lock tells sealing who is writing. A backup reads it.
  CREATE FUNCTION protect_audit_partition(part regclass) RETURNS void LANGUAGE plpgsql AS $$
  DECLARE statement text;
  BEGIN
    EXECUTE format('CREATE TRIGGER keep_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON %s
      FOR EACH STATEMENT EXECUTE FUNCTION keep_append_only()', part);
    FOR statement IN
      SELECT format(CASE WHEN oid = part THEN 'REVOKE INSERT, UPDATE, DELETE, TRUNCATE ON %s FROM %s'
        ELSE 'GRANT SELECT ON %s TO %s' END, part, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'))
      FROM pg_class, aclexplode(relacl)
      WHERE grantee <> relowner AND (oid = part OR (oid = 'audit_events'::regclass AND privilege_type = 'SELECT'))
    LOOP EXECUTE statement; END LOOP;
  END $$;

  CREATE FUNCTION add_audit_month(moment timestamptz) RETURNS void LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = ${schema}, pg_temp SET lock_timeout = 100 SET timezone = 'UTC' SET datestyle = 'ISO' AS $$
  DECLARE
    starts timestamptz := date_trunc('month', moment);
    ends timestamptz := starts + interval '1 month';
    name text := 'audit_events_' || to_char(starts, 'YYYY_MM');
    pruning text := current_setting('ftn.pruning', true);
  BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('audit-months'));
    IF to_regclass(format('%I.%I', current_schema(), name)) IS NOT NULL THEN RETURN; END IF;
    EXECUTE format('CREATE TABLE %I (LIKE audit_events_other INCLUDING INDEXES)', name);
    PERFORM protect_audit_partition(name::regclass);

    -- Without this lock, a record of the month that is on its way to audit_events_other would be refused there.
    LOCK ONLY audit_events;
    PERFORM set_config('ftn.pruning', 'on', true);
    EXECUTE format('WITH moved AS (DELETE FROM audit_events_other WHERE time >= %L AND time < %L RETURNING *)
      INSERT INTO %I SELECT * FROM moved', starts, ends, name);
    PERFORM set_config('ftn.pruning', coalesce(pruning, ''), true);
    EXECUTE format('ALTER TABLE audit_months ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)', name, starts, ends);
  END $$;

  CREATE FUNCTION drop_audit_partition(name text) RETURNS void LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = ${schema}, pg_temp SET lock_timeout = 100 AS $$
  DECLARE part regclass; last_id bigint;
  BEGIN
    IF name !~ '^audit_events_([0-9]{4}_[0-9]{2}|early)$' THEN RAISE EXCEPTION '% is not a month of records', name; END IF;
    LOCK ONLY audit_events;
    -- The name alone could be the caller's temporary view, whose code would run here with the owner's rights.
    SELECT oid INTO part FROM pg_inherits JOIN pg_class ON oid = inhrelid
    WHERE relname = name AND inhparent IN ('audit_events'::regclass, 'audit_months'::regclass);
    IF part IS NULL THEN RETURN; END IF;
    EXECUTE format('LOCK %s', part);
    EXECUTE format('SELECT max(id) FROM %s', part) INTO last_id;
    IF last_id > coalesce((SELECT (ends::json #>> '{start,lastId}')::bigint FROM audit_chain), 0) THEN
      RAISE EXCEPTION '% holds records that have not been pruned', name;
    END IF;
    EXECUTE format('DROP TABLE %s', part);
  END $$;

  REVOKE ALL ON FUNCTION protect_audit_partition, add_audit_month, drop_audit_partition FROM PUBLIC;`;

/** Running instances go on with the same numbers and the same rights. Whoever may prune may keep the months. */
const HANDOVER = `
  DO $$
  DECLARE next_id bigint := (SELECT last_value + is_called::int FROM audit_events_id_seq); statements text[]; statement text;
  BEGIN
    WITH rights AS (
      SELECT relname, privilege_type, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC') AS who
      FROM pg_class, aclexplode(coalesce(relacl, acldefault(CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", relowner)))
      WHERE oid IN ('audit_events'::regclass, 'audit_events_early'::regclass, 'audit_events_id_seq'::regclass)
        AND grantee <> (SELECT oid FROM pg_roles WHERE rolname = current_user))
    SELECT ARRAY(SELECT format('REVOKE ALL ON audit_events FROM %s', who) FROM rights WHERE relname = 'audit_events')
      || ARRAY(SELECT format('GRANT %s ON %I TO %s', privilege_type, replace(relname, '_early', ''), who)
        FROM rights WHERE relname <> 'audit_events')
      || ARRAY(SELECT format('GRANT EXECUTE ON FUNCTION add_audit_month, drop_audit_partition TO %s', who)
        FROM rights WHERE relname = 'audit_events_early' AND privilege_type = 'DELETE')
    INTO statements;

    ALTER TABLE audit_events_early ALTER id DROP IDENTITY;
    ALTER TABLE audit_events ALTER id ADD GENERATED ALWAYS AS IDENTITY (SEQUENCE NAME audit_events_id_seq);
    IF next_id > 1 THEN PERFORM setval('audit_events_id_seq', next_id - 1); END IF;
    FOREACH statement IN ARRAY statements LOOP EXECUTE statement; END LOOP;

    IF (SELECT max(id) FROM audit_events_early) IS NULL THEN
      DROP TABLE audit_events_early;
    ELSE
      DROP TRIGGER keep_append_only ON audit_events_early;
      PERFORM protect_audit_partition('audit_events_early');
      ALTER TABLE audit_events ATTACH PARTITION audit_events_early DEFAULT;
    END IF;
    PERFORM protect_audit_partition('audit_months'), protect_audit_partition('audit_events_other');
    PERFORM add_audit_month((now() AT TIME ZONE 'UTC' + ahead * interval '1 month') AT TIME ZONE 'UTC')
      FROM generate_series(0, 2) ahead;
  END $$;`;

export async function up(knex: Knex): Promise<void> {
  const { rows } = await knex.raw<{ rows: [{ schema: string }] }>('SELECT quote_ident(current_schema()) AS schema');
  await knex.raw(TABLES + functions(rows[0].schema) + HANDOVER);
}

export { refuseDown as down } from '../server/platform/schema.js';
