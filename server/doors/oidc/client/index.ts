import type { BrokerIdentity, Connect } from '../../../client/broker-client.js';
import { systemClock } from '../../../platform/clock.js';
import { connectAs } from './identification.js';
import { readPrivateKeys } from '../broker/private-keys.js';

export async function actAs({ id, returnUrl, keyFile }: BrokerIdentity): Promise<Connect> {
  return connectAs({ ...(await readPrivateKeys(keyFile)), clientId: id, redirectUri: returnUrl }, systemClock);
}
