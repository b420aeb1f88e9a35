import type { BrokerKind } from '../../../brokers/kind.js';
import { auditFacts, vouchedFor } from './audit-facts.js';
import type { OidcBroker } from './broker.js';
import { flags } from './flags.js';
import { refresh } from './refresh.js';
import { optionsSchema, sourceSchema, type KeySource, type OidcOptions } from './registration.js';
import { settingsOf } from './settings.js';
import { amendSource, establishTrust, expiryOf, type OidcTrust } from './trust.js';
import { describe } from './view.js';
import { warnings } from './warnings.js';

export const oidcBrokers: BrokerKind<OidcBroker, OidcTrust, OidcOptions, KeySource> = {
  protocol: 'oidc',
  title: 'OpenID Connect',
  options: optionsSchema.shape,
  source: sourceSchema.shape,
  trust: { establish: establishTrust, amend: amendSource, expiryOf, vouchedFor, refresh },
  settingsOf,
  auditFacts,
  warnings,
  describe,
  flags,
};
