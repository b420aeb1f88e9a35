import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE time_mark (only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row), at timestamptz NOT NULL);
    INSERT INTO time_mark (at) VALUES (now());
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
