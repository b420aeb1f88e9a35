// The checks of what the database holds, which need the master key.
import { oldestUnsealed, readEnds } from '../../audit/chain.js';
import { openMac } from '../../audit/mac.js';
import { createRecorder } from '../../audit/recorder.js';
import { createBrokers } from '../../brokers/brokers.js';
import { brokerWarnings, healthOf } from '../../brokers/warnings.js';
import { BROKER_KINDS, staleMetadataWarning } from '../../doors/index.js';
import { keyProblems } from '../../keys/health.js';
import { createKeys } from '../../keys/keys.js';
import { openKeyRing } from '../../keys/ring.js';
import { lackedAlgorithms } from '../../keys/storage.js';
import { later, MINUTE } from '../../platform/clock.js';
import { skewMeter } from '../../platform/clock-skew.js';
import type { Platform } from '../../platform/platform.js';
import { countStale } from '../../platform/reseal.js';
import { SEALED_COLUMNS } from '../keys/master.js';
import { formatTime } from '../output.js';
import { diagnose, type Diagnosis, type Rule } from './diagnosis.js';

export async function checkMasterKey({ db, sealer }: Platform): Promise<Diagnosis[]> {
  const stale = await countStale(db, sealer, SEALED_COLUMNS);
  return diagnose(
    [[stale > 0, 'warning', 'A change of the master key is unfinished. Run: ftn-idp keys change-master-key']],
    `The key with the ID ${sealer.masterKeyId()} is the one that seals this database.`,
  );
}

export async function checkKeys(platform: Platform): Promise<Diagnosis[]> {
  const clockSkew = skewMeter(platform.db, platform.clock);
  const stored = await createKeys({ ...platform, clockSkew, audit: await createRecorder(platform) }).read();
  // Unseals every private key.
  await openKeyRing(platform);
  const problems = keyProblems(stored, platform.config, platform.clock());
  const stale = staleMetadataWarning(stored.statements, platform.config, lackedAlgorithms(stored.keys));
  if (stale) problems.push({ severity: 'warning', message: stale });
  return diagnose(
    problems.map(({ severity, message }) => [true, severity, message]),
    'Every purpose has an active and a next key, and they unseal.',
  );
}

export async function checkBrokers(platform: Platform): Promise<Diagnosis[]> {
  const now = platform.clock();
  const audit = await createRecorder(platform);
  const records = await createBrokers({ ...platform, audit, brokerKinds: BROKER_KINDS }).list();
  if (records.length === 0) return [{ status: 'warning', message: 'There is no broker. Run: ftn-idp brokers add' }];
  return records.flatMap((record): Diagnosis[] => {
    const { broker, alert } = record;
    if (broker.status === 'suspended') return [{ status: 'skipped', message: `${broker.id}: Suspended.` }];
    const status = healthOf(record, now) === 'untrusted' ? 'error' : 'warning';
    const failing = `Refreshes have failed since ${alert && formatTime(alert.since)}. ${alert?.message}`;
    const rules = brokerWarnings(record, now).map((warning): Rule => [true, status, warning]);
    const mayOmitService: Rule = [
      platform.config.mode === 'production' && !broker.requireSpname && !record.kind.isOutsideProfile,
      'warning',
      'The broker need not send the name of the service, so a person may approve without seeing who asks. Once it ' +
        `sends the name and the type, run: ftn-idp brokers update ${broker.id} --require-spname`,
    ];
    const trusted = broker.trustedUntil ? `Trusted until ${formatTime(broker.trustedUntil)}.` : 'Trusted.';
    return diagnose([...rules, [alert, status, failing], mayOmitService], trusted).map((each) => ({
      ...each,
      message: `${broker.id}: ${each.message}`,
    }));
  });
}

export async function checkAudit({ db, sealer, clock }: Platform): Promise<Diagnosis[]> {
  if (!(await readEnds(db, await openMac(sealer))))
    return [{ status: 'error', message: 'The audit chain has been changed. Run: ftn-idp audit verify' }];
  const since = await oldestUnsealed(db);
  return diagnose(
    [
      [
        since && later(since, 5 * MINUTE) < clock(),
        'warning',
        `Records have waited to be sealed since ${since && formatTime(since)}. Check that a server runs, and its log.`,
      ],
    ],
    'Sealing keeps up. To check the records themselves, run: ftn-idp audit verify',
  );
}
