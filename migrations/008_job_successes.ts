import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE job_successes (name text PRIMARY KEY, every_ms bigint NOT NULL, at timestamptz NOT NULL);
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
