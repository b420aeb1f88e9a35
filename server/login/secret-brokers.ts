import type { BrokerDirectory } from '../brokers/broker.js';
import type { SecretBroker } from '../brokers/shared-secret/broker.js';
import { createSecretCache, type SharedSecret } from '../brokers/shared-secret/secrets.js';
import { offeredLevels } from '../ftn/levels.js';
import { Refusal } from '../platform/errors.js';
import type { Platform } from '../platform/platform.js';
import { trustedBroker, type Wish } from './admission.js';
import { brokerProblems } from './problems.js';

/** Which secret verified a request. The answer is made with the same one. */
export interface SecretReference {
  brokerId: string;
  secretId: string;
}

/** How a door reaches the brokers that share a secret with us. */
export interface SecretBrokers<B extends SecretBroker> {
  /** Refuses a broker that is unknown to this door, or suspended. */
  find(id: string): Promise<{ broker: B; secrets: SharedSecret[] }>;
  /** Also refuses when the secret has been replaced or retired since the request. */
  findAgain(reference: SecretReference): Promise<{ broker: B; secret: SharedSecret }>;
  /** What such a request has no place for. The broker is itself the service. */
  impliedWish(broker: B): Pick<Wish, 'levels' | 'serviceName' | 'forcesLogin'>;
}

export type SecretBrokerParts = Pick<Platform, 'config' | 'clock' | 'sealer'> & { directory: BrokerDirectory };

export function secretBrokers<B extends SecretBroker>(
  parts: SecretBrokerParts,
  protocol: B['protocol'],
): SecretBrokers<B> {
  const secretsOf = createSecretCache(parts.sealer);

  const find: SecretBrokers<B>['find'] = async (id) => {
    const found = await parts.directory.find(id);
    const broker = trustedBroker(found?.protocol === protocol ? (found as B) : undefined, id, parts.clock());
    return { broker, secrets: await secretsOf(broker) };
  };

  return {
    find,
    async findAgain({ brokerId, secretId }) {
      const { broker, secrets } = await find(brokerId);
      const secret = secrets.find(({ id }) => id === secretId);
      if (!secret) throw new Refusal(brokerProblems['broker-changed']);
      return { broker, secret };
    },
    impliedWish: ({ defaultAcr, name }) => ({
      levels: defaultAcr ? [defaultAcr] : offeredLevels(parts.config.mode).slice(0, 1),
      serviceName: name,
      forcesLogin: true,
    }),
  };
}
