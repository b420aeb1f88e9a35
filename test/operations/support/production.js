import { randomBytes, randomUUID } from 'node:crypto';
import { Secret, TOTP } from 'otpauth';
import { makeHetu } from '../../../dist/server/ftn/hetu.js';
import { DAY } from '../../../dist/server/platform/clock.js';
import { hashPassword } from '../../../dist/server/users/passwords.js';
import { insertRows } from '../../../dist/server/users/rows.js';
import { openTestPlatform } from '../../support/platform.js';
import { createPreparedSite } from '../../support/site.js';
import { fetchTrusting, makeCertificate } from './tls.js';

/** A site in production mode whose servers speak TLS themselves. `site.fetch` trusts them. */
export async function createProductionSite(env = {}, path = '') {
  const site = await createPreparedSite((port) => ({
    FTN_MODE: 'production',
    FTN_ISSUER: `https://127.0.0.1:${port}${path}`,
    ...env,
  }));
  const { cert, key } = await makeCertificate();
  site.tls = { FTN_TLS_CERT_FILE: site.file('tls.crt', cert), FTN_TLS_KEY_FILE: site.file('tls.key', key) };
  site.fetch = fetchTrusting(cert);
  return site;
}

const PASSWORD = randomBytes(12).toString('base64url');

/** Production refuses artificial HETUs, so these people were born in the early 1800s. */
export function makeCustomer(index) {
  const DateOfBirth = new Date(Date.UTC(1801, 0, 1) + index * DAY).toISOString().slice(0, 10);
  const secret = new Secret();
  return {
    username: `asiakas${index}`,
    password: PASSWORD,
    secret,
    person: { HETU: makeHetu(DateOfBirth, 123), FamilyName: 'Muinainen', FirstNames: 'Mauno Ilmari', DateOfBirth },
    get code() {
      return TOTP.generate({ secret });
    },
  };
}

/** Each one-time code works once, so continuous logins need many users. */
export async function addCustomers(site, count) {
  const customers = Array.from({ length: count }, (_, index) => makeCustomer(index));
  const platform = await openTestPlatform(site);
  const passwordHash = await hashPassword(PASSWORD, platform.config.passwords);
  const rows = customers.map(({ username, person, secret }) => ({
    ...{ id: randomUUID(), username, person, passwordHash, secondFactor: { totpSecret: Buffer.from(secret.bytes) } },
    ...{ assurance: 'substantial', companies: [], lockedByOperator: false },
  }));
  await platform.db.transaction((tx) => insertRows(platform, tx, rows, 'system')).finally(platform.close);
  return customers;
}
