import { createKeys, openKeyRing } from '../../dist/server/keys/keys.js';
import { openTestPlatform } from '../support/platform.js';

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
