import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE audit_events (
      id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      time timestamptz NOT NULL,
      body json NOT NULL,
      mac bytea NOT NULL
    );
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
