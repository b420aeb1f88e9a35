import type { Knex } from 'knex';

// Both tables stay empty in production. Their content is JSON as text, because senders' values may hold NUL.
export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    -- A ring: when the slots run out, the newest refusal takes the place of the oldest.
    CREATE SEQUENCE sandbox_trace_slots AS integer MAXVALUE 5000 CYCLE;
    CREATE TABLE sandbox_traces (
      slot integer PRIMARY KEY DEFAULT nextval('sandbox_trace_slots'),
      trace_id text COLLATE "C" NOT NULL,
      content text NOT NULL,
      expires_at timestamptz NOT NULL
    );
    CREATE INDEX ON sandbox_traces (trace_id);
    CREATE INDEX ON sandbox_traces (expires_at);

    CREATE TABLE sandbox_demo_runs (
      state_digest bytea PRIMARY KEY,
      browser_digest bytea NOT NULL,
      content text NOT NULL,
      answer_digest bytea,
      report text,
      expires_at timestamptz NOT NULL
    );
    CREATE INDEX ON sandbox_demo_runs (browser_digest);
    CREATE INDEX ON sandbox_demo_runs (expires_at);
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
