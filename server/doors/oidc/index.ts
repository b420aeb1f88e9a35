import type { Door } from '../door.js';
import { oidcBrokers } from './broker/kind.js';
import { connection } from './broker/view.js';
import { OIDC_PATHS } from './paths.js';

export const oidc: Door = {
  protocol: 'oidc',
  title: 'OpenID Connect',
  paths: OIDC_PATHS,
  expiringTables: ['oidc_grants'],
  brokers: oidcBrokers,
  connection,
  open: async (parts) => (await import('./open.js')).openDoor(parts),
  actAs: async (broker) => (await import('./client/index.js')).actAs(broker),
  sandbox: async (parts) => (await import('./sandbox/index.js')).createSandbox(parts),
  demo: async () => (await import('./sandbox/demo.js')).demo,
};
