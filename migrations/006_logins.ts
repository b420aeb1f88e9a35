import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    -- The spare room in each page lets a step update its row without touching the indexes.
    CREATE TABLE logins (
      id text COLLATE "C" PRIMARY KEY,
      trace_id uuid NOT NULL,
      browser_digest bytea NOT NULL,
      request json NOT NULL,
      reply json NOT NULL,
      step text NOT NULL,
      progress json NOT NULL,
      ends_at timestamptz NOT NULL,
      expires_at timestamptz NOT NULL
    ) WITH (fillfactor = 60);
    CREATE INDEX ON logins (expires_at);

    CREATE TABLE login_failures (address text PRIMARY KEY, failures integer NOT NULL, expires_at timestamptz NOT NULL);
    CREATE INDEX ON login_failures (expires_at);

    CREATE TABLE blocked_addresses (address text PRIMARY KEY, expires_at timestamptz NOT NULL);
    CREATE INDEX ON blocked_addresses (expires_at);
    CREATE TRIGGER count_revision AFTER INSERT OR UPDATE OR DELETE ON blocked_addresses
      FOR EACH STATEMENT EXECUTE FUNCTION count_revision();

    CREATE TABLE oidc_grants (
      code_digest bytea PRIMARY KEY,
      content json NOT NULL,
      code_expires_at timestamptz NOT NULL,
      redeemed boolean NOT NULL DEFAULT false,
      access_token_digest bytea,
      access_token_expires_at timestamptz,
      expires_at timestamptz NOT NULL
    );
    CREATE UNIQUE INDEX ON oidc_grants (access_token_digest) WHERE access_token_digest IS NOT NULL;
    CREATE INDEX ON oidc_grants (expires_at);
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
