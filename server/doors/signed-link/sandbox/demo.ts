import type { DoorDemo } from '../../../sandbox/door.js';
import type { LinkBroker } from '../broker.js';

const BROKER = {
  id: 'ftn-idp-demo-link',
  name: 'Demo Broker (signed link)',
  protocol: 'signed-link',
  linkAttribute: 'HETU',
};

export const demo: DoorDemo = {
  label: 'Signed link (legacy)',
  scopesHint: 'A signed link gets the HETU alone.',
  stateField: 'state',

  async register({ callbackUrl, ensureWithSecret }) {
    const { broker, key } = await ensureWithSecret(BROKER);
    const { connectAs } = await import('../client/identification.js');
    return connectAs({ brokerId: BROKER.id, key, parameter: (broker as LinkBroker).linkAttribute, callbackUrl });
  },
};
