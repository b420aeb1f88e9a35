import type { DoorSandbox, DoorSandboxParts } from '../../../sandbox/door.js';
import { TUPAS_PATHS } from '../paths.js';
import { createFaults } from './faults.js';

export function createSandbox(parts: DoorSandboxParts): DoorSandbox {
  return {
    faults: createFaults(parts),
    traceRules: { secretNames: /^A01Y_MAC$/i },
    takesHintFromAddress: true,
    endpoints: () => [{ label: 'TUPAS (POST)', value: parts.config.baseUrl + TUPAS_PATHS.request, shownAs: 'code' }],
  };
}
