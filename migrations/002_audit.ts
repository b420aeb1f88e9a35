import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    -- The record is the body, which the MAC covers. The other columns repeat parts of it for searching.
    CREATE TABLE audit_events (
      id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      time timestamptz NOT NULL,
      type text COLLATE "C" NOT NULL,
      trace_id text COLLATE "C" NOT NULL,
      broker_id text COLLATE "C",
      user_id text COLLATE "C",
      subject text COLLATE "C",
      body json NOT NULL,
      mac bytea NOT NULL
    );
    CREATE INDEX ON audit_events (time);
    CREATE INDEX ON audit_events (trace_id);
    CREATE INDEX ON audit_events (broker_id, time) WHERE broker_id IS NOT NULL;
    CREATE INDEX ON audit_events (user_id) WHERE user_id IS NOT NULL;
    CREATE INDEX ON audit_events (subject) WHERE subject IS NOT NULL;
    CREATE INDEX ON audit_events (type) WHERE type NOT LIKE 'identification.%';

    CREATE TABLE audit_seals (
      number bigint PRIMARY KEY,
      time timestamptz(3) NOT NULL,
      ids text NOT NULL,
      digest text NOT NULL,
      mac text NOT NULL
    );

    CREATE TABLE audit_chain (
      only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
      ends text NOT NULL,
      mac text NOT NULL
    );

    CREATE FUNCTION keep_append_only() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
      IF TG_OP = 'DELETE' AND current_setting('ftn.pruning', true) = 'on' THEN RETURN NULL; END IF;
      RAISE EXCEPTION '% is append-only', TG_TABLE_NAME;
    END $$;
    CREATE TRIGGER keep_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_events
      FOR EACH STATEMENT EXECUTE FUNCTION keep_append_only();
    CREATE TRIGGER keep_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_seals
      FOR EACH STATEMENT EXECUTE FUNCTION keep_append_only();
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
