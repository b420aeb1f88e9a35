import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    -- The person has completed an invitation, and no import replaces their factors.
    ALTER TABLE users ADD COLUMN chose_factors boolean NOT NULL DEFAULT false;

    CREATE TABLE passkeys (
      -- The credential ID, in base64url.
      id text COLLATE "C" PRIMARY KEY,
      user_id uuid NOT NULL REFERENCES users ON DELETE CASCADE,
      public_key bytea NOT NULL,
      counter bigint NOT NULL,
      -- Whether the key has ever said that it can be synced.
      syncable boolean NOT NULL,
      created_at timestamptz NOT NULL,
      last_used_at timestamptz
    );
    CREATE INDEX ON passkeys (user_id);

    CREATE TABLE invitations (
      user_id uuid PRIMARY KEY REFERENCES users ON DELETE CASCADE,
      link_digest bytea NOT NULL UNIQUE,
      code_digest bytea NOT NULL,
      failures integer NOT NULL DEFAULT 0,
      -- Once used: a digest of the secret of the browser that used it.
      used_by bytea,
      expires_at timestamptz NOT NULL
    );
    CREATE INDEX ON invitations (expires_at);

    CREATE FUNCTION cancel_invitation() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
      DELETE FROM invitations WHERE user_id = NEW.id;
      RETURN NULL;
    END $$;

    -- Not the lockout, which a stranger can cause, and so can the very person who has forgotten their password.
    CREATE TRIGGER cancel_invitation AFTER UPDATE OF locked_by_operator, person ON users FOR EACH ROW WHEN (
      NEW.locked_by_operator AND NOT OLD.locked_by_operator
      OR OLD.person->>'HETU' <> coalesce(NEW.person->>'HETU', '')
      OR OLD.person->>'SATU' <> coalesce(NEW.person->>'SATU', '')
      OR OLD.person->>'PersonIdentifier' <> coalesce(NEW.person->>'PersonIdentifier', '')
    ) EXECUTE FUNCTION cancel_invitation();
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
