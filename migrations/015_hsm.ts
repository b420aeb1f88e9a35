import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  for (const table of ['keys', 'app_keys']) {
    // The new check accepts every row that the old one did.
    await knex.raw(`
      ALTER TABLE ${table}
        ADD COLUMN hsm json,
        DROP CONSTRAINT keys_check,
        ADD CONSTRAINT keys_check CHECK ((sealed IS NULL) = (state IN ('gone', 'revoked') OR hsm IS NOT NULL))
    `);
  }
  await knex.raw(`
    CREATE TABLE hsm_discards (name jsonb NOT NULL, due_at timestamptz NOT NULL);
    CREATE TABLE hsm_refused_pins (digest bytea PRIMARY KEY, counted boolean NOT NULL);
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
