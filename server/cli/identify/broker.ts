import type { Core } from '../../app.js';
import type { BrokerIdentity, Connect } from '../../client/broker-client.js';
import type { Door } from '../../doors/door.js';
import { DEFAULT_DOOR, doorOf } from '../../doors/index.js';
import { OperatorError } from '../../platform/errors.js';
import type { IdentifyFlags } from './flags.js';

async function actAs(door: Door, broker: BrokerIdentity): Promise<Connect> {
  if (door.actAs) return door.actAs(broker);
  throw new OperatorError(`${broker.id} is a ${door.title} broker. Name an ${DEFAULT_DOOR.title} broker.`);
}

/** The broker of this deployment that the flags name, or else the demo's. */
export async function ownBroker(core: Core, { broker: id, keys, redirectUri }: IdentifyFlags): Promise<Connect> {
  if (id && keys) {
    const { broker } = await core.brokers.get(id);
    return actAs(doorOf(broker.protocol), {
      id,
      keyFile: keys,
      returnUrl: redirectUri ?? broker.redirectUris[0] ?? '',
    });
  }
  if (id ?? keys ?? redirectUri) throw new OperatorError('To act as a broker, give both --broker and --keys.');
  if (core.config.mode === 'production') {
    throw new OperatorError(
      'Production has no demo broker. Register one with brokers add --generate-keys, and give --broker and --keys.',
    );
  }
  const { createDemoBroker } = await import('../../sandbox/demo/broker.js');
  return (await DEFAULT_DOOR.demo()).register(createDemoBroker(core));
}

export async function brokerElsewhere({ broker: id, keys, redirectUri }: IdentifyFlags): Promise<Connect> {
  if (id && keys && redirectUri) return actAs(DEFAULT_DOOR, { id, keyFile: keys, returnUrl: redirectUri });
  throw new OperatorError('With --issuer, also give --broker, --keys and --redirect-uri as registered there.');
}
