import type { Broker } from '../broker.js';

/** A broker that shares a secret with us. Its `redirectUris` are prefixes. */
export interface SecretBroker extends Broker {
  allowLegacyProtocol: boolean;
  /** One, or two during a change of key. The oldest is first. */
  secretVersions: string[];
  /** In the same order. */
  sealed: string[];
}
