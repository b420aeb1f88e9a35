import type { Door } from '../door.js';
import { tupasBrokers, type TupasBroker } from './broker.js';
import { TUPAS_PATHS } from './paths.js';

export const tupas: Door = {
  protocol: tupasBrokers.protocol,
  title: tupasBrokers.title,
  paths: TUPAS_PATHS,
  expiringTables: [],
  brokers: tupasBrokers,
  connection: ({ id, secretVersions }: TupasBroker, { config }) => [
    ['request', 'Requests (POST)', config.baseUrl + TUPAS_PATHS.request],
    ['receiverId', 'A01Y_RCVID', id],
    ['keyVersions', 'A01Y_KEYVERS', secretVersions],
  ],
  open: async (parts) => (await import('./open.js')).openDoor(parts),
  sandbox: async (parts) => (await import('./sandbox/index.js')).createSandbox(parts),
  demo: async () => (await import('./sandbox/demo.js')).demo,
};
