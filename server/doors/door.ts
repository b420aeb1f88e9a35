import type { Definitions } from '../attributes/definition.js';
import type { Recorder } from '../audit/recorder.js';
import type { Broker, BrokerDirectory } from '../brokers/broker.js';
import type { BrokerKind, Facts } from '../brokers/kind.js';
import type { BrokerIdentity, Connect } from '../client/broker-client.js';
import type { Protocol } from '../ftn/profile.js';
import type { KeyRing } from '../keys/key.js';
import type { Keys } from '../keys/keys.js';
import type { Login } from '../login/entrance.js';
import type { Catalogue } from '../login/error-pages.js';
import type { FrontDoor } from '../login/identification.js';
import type { Pages } from '../login/pages.js';
import type { Events } from '../platform/events.js';
import type { Router } from '../platform/http/context.js';
import type { Platform } from '../platform/platform.js';
import type { TestableDoor } from '../sandbox/door.js';

/** One protocol by which a broker asks and is answered. Every command loads this, so its methods import what is heavy. */
export interface Door extends TestableDoor {
  /** As stored with brokers, logins and audit records, and as a label of metrics. */
  protocol: Protocol;
  title: string;
  /** Under the issuer. Brokers store them, so they never change. */
  paths: Record<string, string>;
  /** Its own tables with an `expires_at`, which a job empties. */
  expiringTables: string[];
  brokers: BrokerKind;
  /** What a broker needs to connect, for `brokers show`. */
  connection(broker: Broker, parts: Pick<DoorParts, 'config' | 'keys'>): Facts | Promise<Facts>;
  open(parts: DoorParts): Promise<OpenDoor>;
  /** Lets `identify` act as a broker of this protocol, in production too. */
  actAs?(broker: BrokerIdentity): Promise<Connect>;
}

/** What the server gives every door. */
export interface DoorParts extends Platform {
  audit: Recorder;
  events: Events;
  keys: Keys;
  keyRing: KeyRing;
  directory: BrokerDirectory;
  definitions: Definitions;
  pages: Pages;
  login: Login;
}

/** A door in a running server. */
export interface OpenDoor {
  front: FrontDoor;
  /** Its sections of `/errors`. */
  catalogue: Catalogue;
  addRoutes(router: Router): void | Promise<void>;
}
