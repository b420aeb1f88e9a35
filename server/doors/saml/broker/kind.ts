import type { BrokerKind } from '../../../brokers/kind.js';
import type { SamlBroker } from './broker.js';
import { flags } from './flags.js';
import { optionsSchema, sourceSchema, type SamlOptions, type SamlSource } from './registration.js';
import { auditFacts, settingsOf } from './settings.js';
import { trust, type SamlTrust } from './trust.js';
import { describe } from './view.js';
import { metadataWarnings } from './warnings.js';

export const samlBrokers: BrokerKind<SamlBroker, SamlTrust, SamlOptions, SamlSource> = {
  protocol: 'saml',
  title: 'SAML',
  options: optionsSchema.shape,
  source: sourceSchema.shape,
  trust,
  settingsOf,
  auditFacts,
  warnings: ({ metadata }, _, now) => metadataWarnings(metadata, now),
  describe,
  flags,
};
