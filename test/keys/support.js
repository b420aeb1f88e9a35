import { randomBytes } from 'node:crypto';
import { createKeys, openKeyRing } from '../../dist/server/keys/keys.js';
import { openTestPlatform } from '../support/platform.js';
import { createSite, query } from '../support/site.js';

export const actor = 'operator:test';

/** One instance inside the test process, with its keys and its ring. */
export async function openInstance(site, env) {
  const platform = await openTestPlatform(site, env);
  const keys = createKeys(platform);
  await keys.ensure();
  return { ...platform, keys, keyRing: await openKeyRing(platform) };
}

/** The kids of a purpose by state, each list with RSA before EC. */
export function kidsByState(keys, purpose) {
  const kids = {};
  for (const key of keys) if (key.purpose === purpose) (kids[key.state] ??= []).push(key.kid);
  return kids;
}

/** Returns a function that gives a new site with a copy of one set of keys, as making keys is the slow part. */
export function sitesWithKeys() {
  let original;
  async function makeOriginal() {
    const site = await createSite();
    await (await openInstance(site)).close();
    return site;
  }
  return async (env) => {
    const { DATABASE_URL: url, FTN_MASTER_KEY } = (await (original ??= makeOriginal())).env;
    const name = `test_${randomBytes(6).toString('hex')}`;
    await query(process.env.TEST_POSTGRES_URL, `CREATE DATABASE ${name} TEMPLATE ${url.split('/').at(-1)}`);
    return createSite({ DATABASE_URL: url.replace(/[^/]+$/, name), FTN_MASTER_KEY, ...env });
  };
}

/** Like `openInstance`, and closed after the test. */
export function instanceOpener() {
  const open = [];
  afterEach(() => Promise.all(open.splice(0).map((instance) => instance.close())));
  return async (site, env) => {
    const instance = await openInstance(site, env);
    open.push(instance);
    return instance;
  };
}
