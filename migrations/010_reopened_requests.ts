import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    -- Of a single-use request, by which the browser that opens it again finds its login.
    ALTER TABLE logins ADD COLUMN message_digest bytea;
    CREATE INDEX ON logins (message_digest) WHERE message_digest IS NOT NULL;
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
