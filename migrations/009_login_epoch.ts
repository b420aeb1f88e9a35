import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    -- The next migration needs it. An approval takes it before users, so the other order would deadlock under load.
    LOCK logins;

    -- When the user's logins, codes and access tokens were last ended. It only grows.
    ALTER TABLE users ADD COLUMN login_epoch timestamptz(3) NOT NULL DEFAULT 'epoch';

    CREATE FUNCTION begin_login_epoch() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
      NEW.login_epoch = greatest(clock_timestamp(), OLD.login_epoch + interval '1 millisecond');
      RETURN NEW;
    END $$;

    -- A trigger, so that no writer can forget it. A comparison with NULL is not true: to add an identifier ends nothing.
    CREATE TRIGGER begin_login_epoch BEFORE UPDATE ON users FOR EACH ROW WHEN (
      NEW.factors_version <> OLD.factors_version
      OR NEW.locked_by_operator AND NOT OLD.locked_by_operator
      OR NEW.locked_until > coalesce(OLD.locked_until, '-infinity')
      OR OLD.assurance = 'high' AND NEW.assurance <> 'high'
      OR OLD.person->>'HETU' <> coalesce(NEW.person->>'HETU', '')
      OR OLD.person->>'SATU' <> coalesce(NEW.person->>'SATU', '')
      OR OLD.person->>'PersonIdentifier' <> coalesce(NEW.person->>'PersonIdentifier', '')
    ) EXECUTE FUNCTION begin_login_epoch();
  `);
}

export { refuseDown as down } from '../server/platform/schema.js';
