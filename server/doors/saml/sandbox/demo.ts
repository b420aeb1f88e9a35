import type { JWK } from 'jose';
import { privateKeyOf } from '../../../client/private-key.js';
import type { DoorDemo } from '../../../sandbox/door.js';
import { isSamlBroker } from '../broker/broker.js';

const BROKER = { id: 'ftn-idp-demo-saml', name: 'Demo Broker (SAML)' };
const ENTITY_ID = 'urn:ftn-idp:demo';

async function certificateOf(key: JWK, now: Date): Promise<string> {
  const { selfSign } = await import('../../../keys/self-signed.js');
  return selfSign(privateKeyOf(key), BROKER.name, now);
}

export const demo: DoorDemo = {
  label: 'SAML 2.0',
  scopesHint: 'A SAML request has no scopes: it gets the name, the date of birth and the identifier.',
  stateField: 'RelayState',

  async register({ callbackUrl, clock, keys, ensure }) {
    const [signingKey, encryptionKey] = (await keys()).privateJwks.keys;
    const broker = await ensure(BROKER.id, isSamlBroker, async (consumerUrls) => ({
      ...BROKER,
      defaultScope: 'ftn_hetu ftn_satu ftn_personidentifier',
      samlMetadata: {
        entityId: ENTITY_ID,
        consumerUrls,
        signingCertificates: [await certificateOf(signingKey, clock())],
        encryptionCertificates: [await certificateOf(encryptionKey, clock())],
        wantsAssertionsSigned: false,
      },
    }));
    const [signingCertificate = ''] = isSamlBroker(broker) ? broker.metadata.signingCertificates : [];
    // The XML libraries load only when SAML is chosen.
    const { connectAs } = await import('../client/identification.js');
    return connectAs(
      { entityId: ENTITY_ID, consumerUrl: callbackUrl, signingKey, signingCertificate, encryptionKey },
      clock,
    );
  },
};
