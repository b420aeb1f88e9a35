import { isLive } from '../../keys/lifecycle.js';
import type { KeyRecord } from '../../keys/key.js';
import { hsmNotConfigured, lackedAlgorithms, openHsm, requireReach, usesHsm } from '../../keys/storage.js';
import { loadKeys } from '../../keys/store.js';
import type { Database } from '../../platform/database.js';
import type { Platform } from '../../platform/platform.js';
import { openSealer } from '../../platform/sealing.js';
import type { Diagnosis } from './diagnosis.js';

/** One finding for each purpose that has yet to move. */
function stillInPostgres(keys: KeyRecord[]): Diagnosis[] {
  const left = keys.filter((key) => !key.hsm);
  return [...new Set(left.map((key) => key.purpose))].map((purpose) => {
    const own = left.filter((key) => key.purpose === purpose);
    const states = own.map((key) => key.state);
    const rotations = states.includes('next') ? 'twice' : states.includes('active') ? 'once' : undefined;
    const remedy = rotations
      ? `Run this ${rotations}: ftn-idp keys rotate --purpose ${purpose}`
      : 'They are erased when their retired time is over.';
    const listed = own.map(({ state, kid }) => `${state} ${kid}`).join(', ');
    return { status: 'warning', message: `These ${purpose} keys are still in Postgres: ${listed}. ${remedy}` };
  });
}

/** A refused PIN must be noted, or a doctor that is run again and again would lock the token. */
async function openNotingHsm(platform: Platform, db: Database): ReturnType<typeof openHsm> {
  return platform.config.hsm && openHsm({ ...platform, db, sealer: await openSealer({ ...platform, db }) });
}

/** Finds nothing where there is no HSM and no key that needs one. */
export async function checkHsm(platform: Platform, writable = platform.db): Promise<Diagnosis[]> {
  const keys = (await loadKeys(platform.db, platform)).records.filter(isLive);
  const hsm = await openNotingHsm(platform, writable);
  if (!hsm) return usesHsm(keys) ? [{ status: 'error', message: hsmNotConfigured().message }] : [];
  try {
    await hsm.connect();
    await requireReach({ hsm }, keys);
  } finally {
    hsm.close();
  }
  const lacked = lackedAlgorithms(keys).join(', ');
  const held = `The token "${platform.config.hsm?.token}" holds ${keys.filter((key) => key.hsm).length} of the ${keys.length} keys.`;
  const message = lacked ? `${held} It cannot do ${lacked}, so no broker may use that with its keys.` : held;
  return [{ status: 'ok', message }, ...stillInPostgres(keys)];
}
