import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { openToken } from '../../server/keys/hsm/driver/token.js';
import { createDriver } from '../driver.js';
import { MESSAGE, oidcOperations } from '../floor.js';
import type { Variant } from './variant.js';

/** Of Debian's softhsm2. */
export const SOFTHSM_MODULE = '/usr/lib/softhsm/libsofthsm2.so';

const [LABEL, PIN] = ['bench', 'benchmark'];

/** Our keys are in a token. The floor signs with one in it too, but calls the library in its own process. */
export const softhsm: Variant = async ({ folder, start, operations, cleanups }) => {
  const SOFTHSM2_CONF = join(folder, 'softhsm2.conf');
  await writeFile(SOFTHSM2_CONF, `directories.tokendir = ${folder}\nlog.level = ERROR\n`);
  process.env.SOFTHSM2_CONF = SOFTHSM2_CONF;
  await promisify(execFile)('softhsm2-util', [
    '--init-token',
    '--free',
    '--label',
    LABEL,
    '--pin',
    PIN,
    '--so-pin',
    PIN,
  ]);

  const token = await openToken(SOFTHSM_MODULE, LABEL);
  cleanups.push(() => token.close());
  const name = { label: 'floor', id: '01' };
  await token.driver.logIn(PIN);
  await token.driver.generate({ name, type: 'RSA', rsaBits: 2048, use: 'sig' });
  const sign = (): Promise<Buffer> => token.driver.sign(name, 'RS256', MESSAGE);

  const env = { SOFTHSM2_CONF, FTN_HSM_MODULE: SOFTHSM_MODULE, FTN_HSM_TOKEN: LABEL, FTN_HSM_PIN: PIN };
  const system = await start({ env });
  const floor = [operations.password, ...oidcOperations({ ...operations, sign })];
  return { system, identify: await createDriver(system), floor };
};
