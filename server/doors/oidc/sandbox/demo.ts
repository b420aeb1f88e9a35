import type { DoorDemo } from '../../../sandbox/door.js';
import { connectAs } from '../client/identification.js';
import { isOidcBroker } from '../broker/broker.js';

const BROKER = { id: 'ftn-idp-demo', name: 'Demo Broker' };

export const demo: DoorDemo = {
  label: 'OpenID Connect',
  stateField: 'state',

  async register({ callbackUrl, clock, keys, ensure }) {
    const { privateJwks, publicJwks: jwks } = await keys();
    const [signingKey, encryptionKey] = privateJwks.keys;
    await ensure(
      BROKER.id,
      (broker) => isOidcBroker(broker) && broker.keys.some(({ kid }) => kid === signingKey.kid),
      (redirectUris) => ({ ...BROKER, redirectUris, jwks }),
    );
    return connectAs(
      { clientId: BROKER.id, redirectUri: callbackUrl, signingKey, encryptionKeys: [encryptionKey] },
      clock,
    );
  },
};
