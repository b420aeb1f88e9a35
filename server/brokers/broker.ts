import type { Definition } from '../attributes/definition.js';
import type { Level } from '../ftn/levels.js';
import type { Protocol, Purpose } from '../ftn/profile.js';

/** What every broker has. Each door adds its own members. */
export interface Broker {
  id: string;
  protocol: Protocol;
  name: string;
  status: 'active' | 'suspended';
  /** When the broker was added or last resumed. A login begun under another value must not yield a token. */
  activeSince: Date;
  purpose: Purpose;
  /** Where answers may go. */
  redirectUris: string[];
  /** Whether one of those admits `url`, by the rule of the broker's door. */
  matchesAddress: (registered: string, url: string) => boolean;
  defaultAcr?: Level;
  /** Space-separated scopes, claim names or names of defined attributes, added when a request asks for no personal data. */
  defaultScope?: string;
  requireSpname: boolean;
  /** Real levels that this broker may ask for in test mode. */
  grantedLevels: Level[];
  /** By name: the profile's, and then defined ones. */
  allowedAttributes: string[];
  /** The definitions of the latter. Only a server's directory fills them in. */
  definedAttributes?: Definition[];
  /** Test mode: who is logged in with no page, in the form of a `login_hint` without its `auto:`. */
  autoLogin?: string;
  /** After this, the broker's keys are too stale or its metadata has expired, and it is refused. */
  trustedUntil?: Date;
  /** A door's encrypted secrets. No command prints them. */
  sealed?: string[];
}

type State = 'id' | 'status' | 'activeSince' | 'trustedUntil' | 'matchesAddress' | 'definedAttributes';

/** What holds for a broker: the operator's options, then the broker's own documents, then the defaults. */
export type BrokerSettings<B extends Broker = Broker> = Omit<B, State>;
export type CommonSettings = Omit<BrokerSettings, 'protocol' | 'redirectUris'>;

/** A server's in-memory view of the brokers. A broker's object is replaced when it changes, never mutated. */
export interface BrokerDirectory {
  /** On a miss these first catch up with the database, so a broker that was just added is found. */
  find(id: string): Promise<Broker | undefined>;
  findByEntityId(entityId: string): Promise<Broker | undefined>;
  all(): Broker[];
  /** For a message that names an unknown key: refetches the keys if the rate limit allows. Never rejects. */
  refreshForUnknownKey<B extends Broker>(broker: B): Promise<B>;
}
