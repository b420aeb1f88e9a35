import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE revisions (name text PRIMARY KEY, revision bigint NOT NULL);

    CREATE FUNCTION count_revision() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
      INSERT INTO revisions VALUES (TG_TABLE_NAME, 1)
        ON CONFLICT (name) DO UPDATE SET revision = revisions.revision + 1;
      RETURN NULL;
    END $$;

    CREATE TABLE settings (name text PRIMARY KEY, value jsonb NOT NULL);
    CREATE TRIGGER count_revision AFTER INSERT OR UPDATE OR DELETE ON settings
      FOR EACH STATEMENT EXECUTE FUNCTION count_revision();

    CREATE TABLE secrets (name text PRIMARY KEY, sealed text NOT NULL);

    CREATE TABLE used_ids (digest bytea PRIMARY KEY, expires_at timestamptz NOT NULL);
    CREATE INDEX ON used_ids (expires_at);
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
