import type { BrokerKind } from '../../../brokers/kind.js';
import { auditFacts } from './audit-facts.js';
import type { SamlBroker } from './broker.js';
import { flags } from './flags.js';
import { refresh } from './refresh.js';
import { optionsSchema, sourceSchema, type SamlOptions, type SamlSource } from './registration.js';
import { settingsOf } from './settings.js';
import { amend, establish, type SamlTrust } from './trust.js';
import { describe } from './view.js';
import { warnings } from './warnings.js';

export const samlBrokers: BrokerKind<SamlBroker, SamlTrust, SamlOptions, SamlSource> = {
  protocol: 'saml',
  title: 'SAML',
  options: optionsSchema.shape,
  source: sourceSchema.shape,
  trust: {
    establish,
    amend,
    refresh,
    expiryOf: ({ expiresAt }) => new Date(expiresAt),
    entityIdOf: ({ metadata }) => metadata.entityId,
  },
  settingsOf,
  auditFacts,
  warnings,
  namesAttributes: ({ attributesFromMetadata = false }) => attributesFromMetadata,
  describe,
  flags,
};
