import type { Door } from '../door.js';
import { linkBrokers, type LinkBroker } from './broker.js';
import { LINK_PATHS, linkEndpoint } from './paths.js';

export const signedLink: Door = {
  protocol: linkBrokers.protocol,
  title: linkBrokers.title,
  paths: LINK_PATHS,
  expiringTables: [],
  brokers: linkBrokers,
  connection: ({ id, linkAttribute }: LinkBroker, { config }) => [
    ['request', 'Requests (GET, with ret and mac)', linkEndpoint(config.baseUrl, id)],
    ['parameter', "The answer's parameter", linkAttribute],
  ],
  open: async (parts) => (await import('./open.js')).openDoor(parts),
  sandbox: async (parts) => (await import('./sandbox/index.js')).createSandbox(parts),
  demo: async () => (await import('./sandbox/demo.js')).demo,
};
