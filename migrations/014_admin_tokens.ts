import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE admin_tokens (
      name text PRIMARY KEY,
      role text NOT NULL CHECK (role IN ('viewer', 'helpdesk', 'provisioning')),
      token_digest bytea NOT NULL UNIQUE,
      created_at timestamptz NOT NULL
    );
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
