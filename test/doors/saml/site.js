import { openCore } from '../../../dist/server/app.js';
import { loadConfig } from '../../../dist/server/platform/config.js';
import { createLogger } from '../../../dist/server/platform/logger.js';
import { readBrokerMetadata } from '../../../dist/server/doors/saml/broker/metadata.js';
import { startSite } from '../../support/site.js';
import { SamlBroker } from './broker.js';

export const actor = 'operator:test';

/** A running site, with a `core` in the test process for changes that would be slow through the CLI. */
export async function startSamlSite(env, brokerDefaults = {}) {
  const site = await startSite(env);
  const core = await openCore({ config: loadConfig(site.env), log: createLogger('silent', 'stderr') });
  const stopServers = site.stop;
  return Object.assign(site, {
    core,
    stop: () => Promise.all([stopServers(), core.close()]),

    /** `broker` has the options of `SamlBroker.create`, and `metadata` those of its `metadata`, read at `readAt`. */
    async addBroker({ broker: options, metadata, readAt = new Date(), ...registration } = {}) {
      const broker = await SamlBroker.create(site.issuer, { ...brokerDefaults, ...options });
      const samlMetadata = readBrokerMetadata(Buffer.from(broker.metadata(metadata)), 'metadata.xml', readAt);
      await core.brokers.add({ id: broker.id, name: 'Test Broker Oy', samlMetadata, ...registration }, actor);
      await broker.pinProvider();
      return broker;
    },
  });
}
