import type { DoorSandbox, DoorSandboxParts } from '../../../sandbox/door.js';
import { SAML_PATHS } from '../paths.js';
import { createFaults } from './faults.js';
import { traceRules } from './trace-rules.js';

export function createSandbox(parts: DoorSandboxParts): DoorSandbox {
  return {
    faults: createFaults(parts),
    traceRules,
    takesHintFromAddress: true,
    endpoints: () => [{ label: 'SAML metadata', value: parts.config.baseUrl + SAML_PATHS.metadata, shownAs: 'link' }],
  };
}
