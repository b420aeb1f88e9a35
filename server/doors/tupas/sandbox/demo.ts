import type { DoorDemo } from '../../../sandbox/door.js';
import type { TupasBroker } from '../broker.js';

const BROKER = { id: 'FTNIDPDEMO', name: 'Demo Broker (TUPAS)', protocol: 'tupas' };

export const demo: DoorDemo = {
  label: 'TUPAS (legacy)',
  scopesHint: 'TUPAS gets the name and the HETU or business ID.',
  stateField: 'state',

  async register({ callbackUrl, clock, ensureWithSecret }) {
    const { broker, key } = await ensureWithSecret(BROKER);
    const bankNumber = (broker as TupasBroker).tupasBankNumber;
    const { connectAs } = await import('../client/identification.js');
    return connectAs({ receiverId: BROKER.id, key, keyVersion: '0001', bankNumber, callbackUrl }, clock);
  },
};
