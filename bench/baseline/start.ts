import { fileURLToPath } from 'node:url';
import { sql } from '../../server/platform/database.js';
import { generatePrivateKey } from '../../server/platform/key-objects.js';
import { brokerIdAt, NAMES, userAt, type Population } from '../population.js';
import { createSite, launch, type Cleanups, type System } from '../system.js';

export async function startBaseline(population: Population, cleanups: Cleanups): Promise<System> {
  const site = await createSite(cleanups);
  await site.db.query(sql`
    CREATE TABLE payloads (
      id text, type text, payload jsonb NOT NULL, grant_id text, uid text, expires_at timestamptz, consumed_at timestamptz,
      PRIMARY KEY (id, type)
    );
    CREATE INDEX ON payloads (grant_id);
    CREATE INDEX ON payloads (uid);
    CREATE TABLE users (
      username text PRIMARY KEY, identifier text, totp_secret text, password_hash text,
      family_name text, first_names text, date_of_birth text
    )`);
  const users = Array.from({ length: population.users }, (_, index) => userAt(index));
  await site.db.query(sql`
    INSERT INTO users SELECT *, ${population.passwordHash}, ${NAMES.family}, ${NAMES.first}, ${NAMES.birth}
    FROM unnest(${users.map((user) => user.username)}::text[], ${users.map((user) => user.identifier)}::text[],
      ${users.map((user) => user.totpSecret.base32)}::text[])`);
  await site.db.query(sql`VACUUM ANALYZE users`);
  await site.db.query(sql`CHECKPOINT`);

  const settings = {
    clientIds: Array.from({ length: population.brokers }, (_, index) => brokerIdAt(index)),
    clientJwks: population.keys.jwks,
    signingKey: (await generatePrivateKey('RSA', 2048)).export({ format: 'jwk' }),
  };
  const env = { DATABASE_URL: site.db.url, SETTINGS: JSON.stringify(settings), NODE_ENV: 'production' };
  const args = [fileURLToPath(new URL('server.js', import.meta.url))];
  return launch(site, { name: 'baseline', population, args, env }, cleanups);
}
