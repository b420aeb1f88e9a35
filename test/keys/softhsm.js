import { execFileSync } from 'node:child_process';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createKeys, openKeyRing } from '../../dist/server/keys/keys.js';
import { openHsm } from '../../dist/server/keys/storage.js';
import { openTestPlatform } from '../support/platform.js';
import { runProgram, scratchFolder } from '../support/site.js';

const MODULE = '/usr/lib/softhsm/libsofthsm2.so';
export const SOFTHSM = [MODULE, 'softhsm2-util', 'pkcs11-tool'];
export const PIN = 'pin-ei-lokiin-4711';

/** A new token in a folder of its own. The drivers that this process starts use it from then on. */
export function createToken() {
  const folder = scratchFolder();
  const [tokens, away, SOFTHSM2_CONF] = ['tokens', 'away', 'softhsm2.conf'].map((name) => join(folder, name));
  mkdirSync(tokens);
  writeFileSync(SOFTHSM2_CONF, `directories.tokendir = ${tokens}\nlog.level = ERROR\n`);
  const env = Object.assign(process.env, { SOFTHSM2_CONF });
  const add = (label) =>
    execFileSync('softhsm2-util', ['--init-token', '--free', '--label', label, '--pin', PIN, '--so-pin', '87654321'], {
      env,
    });
  add('bank');

  const anonymously = (...args) =>
    runProgram('pkcs11-tool', ['--module', MODULE, '--token-label', 'bank', ...args], { env });
  const tool = (...args) => anonymously('--login', '--pin', PIN, ...args);
  return {
    env: { SOFTHSM2_CONF, FTN_HSM_MODULE: MODULE, FTN_HSM_TOKEN: 'bank', FTN_HSM_PIN: PIN },
    add,
    tool,
    takeAway: () => renameSync(tokens, away),
    bringBack: () => renameSync(away, tokens),
    /** `{ label, access }` of each private key, as OpenSC sees it. */
    async privateKeys() {
      const { stdout } = await tool('--list-objects', '--type', 'privkey');
      return [...stdout.matchAll(/label: +(.*)[^]*?Access: +(.*)/g)].map(([, label, access]) => ({ label, access }));
    },
  };
}

/** An instance with an HSM, inside the test process. */
export async function openHsmInstance(site, env) {
  const platform = await openTestPlatform(site, env);
  const parts = { ...platform, hsm: await openHsm(platform) };
  return {
    ...parts,
    keys: createKeys(parts),
    keyRing: await openKeyRing(parts),
    close() {
      parts.hsm?.close();
      return platform.close();
    },
  };
}
