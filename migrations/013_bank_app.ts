import type { Knex } from 'knex';
import { createIfMissing, type IndexAhead } from '../server/platform/postgres/indexes-ahead.js';

/** A person whom the bank's token names by an identifier may be locked here. */
export const indexesAhead: IndexAhead[] = ['HETU', 'SATU', 'PersonIdentifier'].map((identifier) => ({
  name: `users_by_${identifier.toLowerCase()}`,
  table: 'users',
  definition: `((person->>'${identifier}')) WHERE person->>'${identifier}' IS NOT NULL`,
}));

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    -- Apart from the other keys, because release 13f9e5e fails on a purpose that it does not know.
    CREATE TABLE app_keys (LIKE keys INCLUDING ALL);
    CREATE FUNCTION count_keys_revision() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
      INSERT INTO revisions VALUES ('keys', 1) ON CONFLICT (name) DO UPDATE SET revision = revisions.revision + 1;
      RETURN NULL;
    END $$;
    CREATE TRIGGER count_revision AFTER INSERT OR UPDATE OR DELETE ON app_keys
      FOR EACH STATEMENT EXECUTE FUNCTION count_keys_revision();

    -- What is sealed here opens only with the cookie of the login's browser.
    CREATE TABLE app_requests (
      id uuid PRIMARY KEY,
      started_at timestamptz NOT NULL DEFAULT clock_timestamp(),
      -- The bank's auth_req_id. A request for an unknown user ID has none.
      sealed_ticket text,
      sealed_answer text,
      lifetime_ms integer NOT NULL,
      interval_ms integer NOT NULL DEFAULT 0,
      next_poll_at timestamptz NOT NULL DEFAULT 'infinity',
      -- Polls in a row that got no answer.
      misses integer NOT NULL DEFAULT 0,
      expires_at timestamptz NOT NULL
    );
    CREATE INDEX ON app_requests (expires_at);

    CREATE TABLE app_limits (key text PRIMARY KEY, requests integer NOT NULL, expires_at timestamptz NOT NULL);
    CREATE INDEX ON app_limits (expires_at);

    CREATE TABLE sandbox_bank (
      model text NOT NULL,
      id text NOT NULL,
      payload json NOT NULL,
      expires_at timestamptz NOT NULL,
      PRIMARY KEY (model, id)
    );
    CREATE INDEX ON sandbox_bank (expires_at);
  `);
  for (const index of indexesAhead) await knex.raw(createIfMissing(index));
}

export { refuseDown as down } from '../server/platform/schema.js';
