import type { Door } from '../door.js';
import { samlBrokers } from './broker/kind.js';
import { connection } from './broker/view.js';
import { SAML_PATHS } from './paths.js';

export const saml: Door = {
  protocol: 'saml',
  title: 'SAML',
  paths: SAML_PATHS,
  expiringTables: [],
  brokers: samlBrokers,
  connection,
  open: async (parts) => (await import('./open.js')).openDoor(parts),
  sandbox: async (parts) => (await import('./sandbox/index.js')).createSandbox(parts),
  demo: async () => (await import('./sandbox/demo.js')).demo,
};
