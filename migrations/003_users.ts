import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE users (
      id uuid PRIMARY KEY,
      username text NOT NULL,
      username_key text COLLATE "C" NOT NULL UNIQUE,
      password_hash text NOT NULL,
      -- A digest of the first hash that an upgrade replaced, by which a repeated import sees that nothing is new.
      upgraded_from bytea,
      fixed_code text,
      totp_secret text,
      -- The time step of the last accepted code.
      totp_step integer NOT NULL DEFAULT 0,
      -- Counts replacements of either factor, but not upgrades of the hash or resealing.
      factors_version integer NOT NULL DEFAULT 0,
      assurance text NOT NULL CHECK (assurance IN ('substantial', 'high')),
      person jsonb NOT NULL,
      companies jsonb NOT NULL,
      locked_by_operator boolean NOT NULL,
      -- Since the last complete login.
      failures integer NOT NULL DEFAULT 0,
      locked_until timestamptz,
      created_at timestamptz NOT NULL,
      CHECK (fixed_code IS NULL OR totp_secret IS NULL)
    ) WITH (fillfactor = 90);

    -- The user's row as it is after every attempt that came earlier. Unlike a row lock, an advisory lock
    -- serves its waiters in order and writes nothing.
    CREATE FUNCTION user_in_turn(wanted uuid) RETURNS SETOF users LANGUAGE plpgsql VOLATILE ROWS 1 AS $$
    BEGIN
      PERFORM pg_advisory_xact_lock(hashtextextended(wanted::text, 0));
      RETURN QUERY SELECT * FROM users WHERE id = wanted;
    END $$;

    -- An attempt on an unknown or locked account writes here, to take as long as one that counts.
    CREATE TABLE decoy_failures (slot smallint PRIMARY KEY, failures bigint NOT NULL);
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
