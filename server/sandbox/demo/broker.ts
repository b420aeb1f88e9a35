import type { Broker } from '../../brokers/broker.js';
import type { Brokers, Registration } from '../../brokers/brokers.js';
import type { GeneratedKeys } from '../../brokers/generate-keys.js';
import type { Clock } from '../../platform/clock.js';
import { PATHS } from '../../platform/paths.js';
import type { Platform } from '../../platform/platform.js';
import { openDemoKeys, type DemoKeyParts } from './keys.js';

export type DemoBrokerParts = DemoKeyParts & Pick<Platform, 'clock' | 'changes'> & { brokers: Brokers };

/** What the demo's brokers of all protocols share. */
export interface DemoBroker {
  callbackUrl: string;
  clock: Clock;
  keys: () => Promise<GeneratedKeys>;
  /** Registers the broker if it has to. What an operator has changed in a working registration stays. */
  ensure: (
    id: string,
    hasOurKeys: (broker: Broker) => boolean,
    registration: (addresses: string[]) => Registration | Promise<Registration>,
  ) => Promise<Broker>;
  /** The same for a protocol with a shared secret, which gets the version 0001. */
  ensureWithSecret: (registration: Registration) => Promise<{ broker: Broker; key: Buffer }>;
}

export const CALLBACK_PATH = `${PATHS.demo}/callback`;

/** Instances on one database may have different issuers, and the latest few keep their address. */
const MAX_ADDRESSES = 10;

export function createDemoBroker(parts: DemoBrokerParts): DemoBroker {
  const { config, brokers, changes, clock } = parts;
  const callback = config.baseUrl + CALLBACK_PATH;
  let opening: Promise<GeneratedKeys> | undefined;

  function keys(): Promise<GeneratedKeys> {
    return (opening ??= openDemoKeys(parts).catch((error: unknown) => {
      opening = undefined;
      throw error;
    }));
  }

  const ensure: DemoBroker['ensure'] = async (id, hasOurKeys, registration) => {
    const old = (await brokers.find(id))?.broker;
    if (old?.redirectUris.includes(callback) && hasOurKeys(old)) return old;
    // Only the address of this instance's own issuer may be plain HTTP off loopback.
    const others = (old?.redirectUris ?? []).filter((uri) =>
      /^(https:|http:\/\/(localhost|127\.0\.0\.1)[:/])/.test(uri),
    );
    const addresses = [...new Set([callback, ...others])].slice(0, MAX_ADDRESSES);
    const { broker } = await brokers.declare(await registration(addresses), 'system');
    await changes.catchUp();
    return broker;
  };

  const ensureWithSecret: DemoBroker['ensureWithSecret'] = async (registration) => {
    const { id, protocol } = registration;
    const key = await parts.sealer.secret(`demo-broker:${id}`);
    const secret = { secretFile: key.toString('hex'), secretFormat: 'hex', secretVersion: '0001' };
    const broker = await ensure(
      id,
      (old) => old.protocol === protocol,
      (returnPrefixes) => ({ ...registration, ...secret, returnPrefixes }),
    );
    return { broker, key };
  };

  return { callbackUrl: callback, clock, keys, ensure, ensureWithSecret };
}
