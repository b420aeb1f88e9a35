import { createPrivateKey, type JsonWebKey } from 'node:crypto';
import type { JWK } from 'jose';
import { DEMO_BROKER, DEMO_SAML_BROKER } from '../../../seeds/demo-broker.js';
import type { Broker } from '../../brokers/broker.js';
import type { Brokers, Registration } from '../../brokers/brokers.js';
import type { GeneratedKeys } from '../../brokers/generate-keys.js';
import type { Credentials } from '../../doors/oidc/client/identification.js';
import type { SamlCredentials } from '../../doors/saml/client/identification.js';
import { PATHS } from '../../platform/paths.js';
import type { Platform } from '../../platform/platform.js';
import { openDemoKeys, type DemoKeyParts } from './keys.js';

export type DemoBrokerParts = DemoKeyParts & Pick<Platform, 'clock' | 'changes'> & { brokers: Brokers };

/** Each method registers the broker if it has to. What an operator has changed in a working registration stays. */
export interface DemoBroker {
  oidc(): Promise<Credentials>;
  saml(): Promise<SamlCredentials>;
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

  async function ensure(
    id: string,
    hasOurKeys: (broker: Broker) => boolean,
    registration: (addresses: string[]) => Registration | Promise<Registration>,
  ): Promise<Broker> {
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
  }

  async function certificateOf(key: JWK): Promise<string> {
    const { selfSign } = await import('../../keys/self-signed.js');
    return selfSign(createPrivateKey({ format: 'jwk', key: key as JsonWebKey }), DEMO_SAML_BROKER.name, clock());
  }

  return {
    async oidc() {
      const { privateJwks, publicJwks: jwks } = await keys();
      const [signingKey, encryptionKey] = privateJwks.keys;
      await ensure(
        DEMO_BROKER.id,
        (broker) => broker.protocol === 'oidc' && broker.keys.some(({ kid }) => kid === signingKey.kid),
        (redirectUris) => ({ ...DEMO_BROKER, redirectUris, jwks }),
      );
      return { clientId: DEMO_BROKER.id, redirectUri: callback, signingKey, encryptionKeys: [encryptionKey] };
    },

    async saml() {
      const { id, name, entityId } = DEMO_SAML_BROKER;
      const [signingKey, encryptionKey] = (await keys()).privateJwks.keys;
      const broker = await ensure(
        id,
        ({ protocol }) => protocol === 'saml',
        async (consumerUrls) => ({
          id,
          name,
          defaultScope: 'ftn_hetu ftn_satu ftn_personidentifier',
          samlMetadata: {
            entityId,
            consumerUrls,
            signingCertificates: [await certificateOf(signingKey)],
            encryptionCertificates: [await certificateOf(encryptionKey)],
            wantsAssertionsSigned: false,
          },
        }),
      );
      const [signingCertificate = ''] = broker.protocol === 'saml' ? broker.metadata.signingCertificates : [];
      return { entityId, consumerUrl: callback, signingKey, signingCertificate, encryptionKey };
    },
  };
}
