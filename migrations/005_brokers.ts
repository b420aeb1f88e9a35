import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE brokers (
      id text PRIMARY KEY,
      version bigint GENERATED ALWAYS AS IDENTITY,
      saml_entity_id text CONSTRAINT brokers_saml_entity_id UNIQUE,
      options json NOT NULL,
      trust json NOT NULL,
      settings json NOT NULL,
      status text NOT NULL DEFAULT 'active' CHECK (status IN ('active', 'suspended')),
      active_since timestamptz NOT NULL,
      created_at timestamptz NOT NULL,
      keys_stored_at timestamptz NOT NULL,
      next_refresh_at timestamptz,
      failures integer NOT NULL DEFAULT 0,
      alert text,
      alert_since timestamptz,
      unknown_key_at timestamptz,
      unknown_key_pending boolean NOT NULL DEFAULT false
    );
    CREATE INDEX ON brokers (next_refresh_at);

    -- Claims and backoff leave the version alone, so servers do not reload for them.
    CREATE TRIGGER count_revision AFTER INSERT OR DELETE OR UPDATE OF version ON brokers
      FOR EACH STATEMENT EXECUTE FUNCTION count_revision();
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
