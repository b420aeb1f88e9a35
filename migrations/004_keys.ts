import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE keys (
      kid text PRIMARY KEY,
      purpose text NOT NULL,
      type text NOT NULL,
      state text NOT NULL CHECK (state IN ('next', 'active', 'retired', 'gone', 'revoked')),
      public_jwk json NOT NULL,
      certificate text,
      sealed text CHECK ((sealed IS NULL) = (state IN ('gone', 'revoked'))),
      published_at timestamptz NOT NULL,
      activates_at timestamptz,
      retires_at timestamptz,
      ends_at timestamptz
    );
    CREATE UNIQUE INDEX ON keys (purpose, type, state) WHERE state IN ('next', 'active');
    CREATE TRIGGER count_revision AFTER INSERT OR UPDATE OR DELETE ON keys
      FOR EACH STATEMENT EXECUTE FUNCTION count_revision();

    CREATE TABLE entity_statements (issuer text PRIMARY KEY, jwt text NOT NULL);
    CREATE TRIGGER count_revision AFTER INSERT OR UPDATE OR DELETE ON entity_statements
      FOR EACH STATEMENT EXECUTE FUNCTION count_revision();
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
