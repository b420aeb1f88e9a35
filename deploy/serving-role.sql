-- Lets a role serve, without the right to change the schema or to rewrite the audit trail.
-- Run it with psql as the role that migrates, after each `ftn-idp migrate`:
--
--   psql "$DATABASE_URL" --set=role=ftn_serving --file=deploy/serving-role.sql
--
-- With FTN_SERVING_PASSWORD in its environment, it also creates the role or sets its password.

\set ON_ERROR_STOP on
BEGIN;

\getenv password FTN_SERVING_PASSWORD
\if :{?password}
  -- A statement that failed would be logged with the password in it.
  SET LOCAL log_min_error_statement = panic;
  SELECT format('CREATE ROLE %I LOGIN', :'role') WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'role') \gexec
  ALTER ROLE :"role" PASSWORD :'password';
\endif

-- Our schema, and that of the job queue.
SELECT DISTINCT
  format('GRANT USAGE ON SCHEMA %I TO %I', schemaname, :'role'),
  format('GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA %I TO %I', schemaname, :'role'),
  format('GRANT SELECT, USAGE ON ALL SEQUENCES IN SCHEMA %I TO %I', schemaname, :'role')
FROM pg_tables
WHERE tableowner = current_user AND (schemaname = current_schema() OR schemaname LIKE 'bullmq%') \gexec

-- Running instances can use what a later migration adds from the moment that it commits.
ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO :"role";
ALTER DEFAULT PRIVILEGES GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO :"role";
ALTER DEFAULT PRIVILEGES GRANT SELECT, USAGE ON SEQUENCES TO :"role";

REVOKE INSERT, UPDATE, DELETE ON knex_migrations, knex_migrations_lock FROM :"role";
-- DELETE stays, for records past their retention.
REVOKE UPDATE ON audit_events, audit_seals FROM :"role";
-- Partitions are written only through audit_events, and made and dropped only by these functions.
SELECT format('REVOKE INSERT, UPDATE, DELETE ON %s FROM %I', relid, :'role')
FROM pg_partition_tree('audit_events') WHERE level > 0 \gexec
GRANT EXECUTE ON FUNCTION add_audit_month, drop_audit_partition TO :"role";

COMMIT;
