/**
 * Autovacuum can hold a large table for hours. It gives way only to a lock that has waited for `deadlock_timeout`, which
 * is longer than logins may queue behind a migration. So this waits for it in a mode that holds up no reader or writer,
 * and keeps it away until the transaction ends. Set `lock_timeout` afterwards.
 */
export const DISPLACE_VACUUMS = `
  DO $$
  DECLARE vacuumed regclass;
  BEGIN
    PERFORM set_config('lock_timeout', (setting::int + 1000)::text, true) FROM pg_settings WHERE name = 'deadlock_timeout';
    FOR vacuumed IN
      SELECT relation FROM pg_locks JOIN pg_class ON oid = relation
      WHERE mode = 'ShareUpdateExclusiveLock' AND relkind = 'r' AND pg_table_is_visible(oid)
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    LOOP
      BEGIN
        EXECUTE format('LOCK %s IN SHARE UPDATE EXCLUSIVE MODE', vacuumed);
      -- The migration may not need this table.
      EXCEPTION WHEN lock_not_available OR insufficient_privilege THEN NULL;
      END;
    END LOOP;
  END $$`;
