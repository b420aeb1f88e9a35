// What a door tells the registry about its brokers. Every command loads it, so what is heavy is imported in a method.
import type { z } from 'zod';
import type { AuditEvent } from '../audit/event.js';
import type { Protocol } from '../ftn/profile.js';
import type { Platform } from '../platform/platform.js';
import type { Broker, BrokerSettings, CommonSettings } from './broker.js';
import type { BrokerOptions } from './options.js';
import type { Site } from './redirect-uris.js';

/** `Options` and `Source` are what the schemas `options` and `source` give. */
export interface BrokerKind<B extends Broker = Broker, T extends Trust = Trust, Options = object, Source = object> {
  protocol: Protocol;
  title: string;
  /** Its messages name no service and carry no set of the profile's attributes, so nothing warns of their lack. */
  isOutsideProfile?: boolean;
  /** Whether this broker gets just the attributes that it names, and so needs none of the profile's sets. */
  namesAttributes?(broker: B): boolean;
  /** What production allows by default, when the options themselves say which attributes the broker gets. */
  impliedAllowance?(options: Options): string[];
  /** Members of a registration, named after their flags. Options are stored as given, and a source becomes a `Trust`. */
  options: z.ZodRawShape;
  source: z.ZodRawShape;
  trust: TrustRules<B, T, Source>;
  /** Throws when the options and the trust do not make a working broker together. */
  settingsOf(common: CommonSettings, options: BrokerOptions & Options, trust: T, site: Site): BrokerSettings<B>;
  /** Whether one of the broker's `redirectUris` admits a return address. By default they are compared exactly. */
  matchesAddress?: Broker['matchesAddress'];
  /** All that the audit trail follows. A change records what differs. */
  auditFacts(settings: BrokerSettings<B>, trust: T): Partial<Detail>;
  /** What an operator should know, as sentences, for `brokers show` and `doctor`. */
  warnings(broker: B, trust: T, now: Date): string[];
  describe(broker: B, trust: T): Description;
  flags: KindFlags;
}

/** How we came to trust a broker's keys, and what we last verified. It is stored as JSON. */
export interface Trust {
  mechanism: string;
  /** From `digestOfSource`: a setup that names the same source again changes nothing. A secret must have none. */
  source?: string;
}

export interface TrustRules<B extends Broker, T extends Trust, Source> {
  /** Verifies a source that the operator gave, fetching what it points to. It may return `old`, to change nothing. */
  establish(source: Source, context: TrustContext, old?: T): T | Promise<T>;
  /** Completes the source of an update from what is stored. */
  amend?(source: Source, old: T, isPartial: boolean): Source | Promise<Source>;
  /** The first expiry that the broker's own documents state. */
  expiryOf(trust: T): Date | undefined;
  /** A second name by which messages find the broker. No two brokers share one. */
  entityIdOf?(trust: T): string;
  /** Recorded when an operator gives a source, and not at a refresh. */
  vouchedFor?(trust: T): Detail;
  refresh?: RefreshRules<B, T>;
}

export interface RefreshRules<B extends Broker, T extends Trust> {
  /** Whether the keys come over the network, and so are refreshed and can go stale. */
  isFetched(trust: T): boolean;
  /** Fetches the broker's documents again. Throws unless all that came are trusted, and the keys are among them. */
  renew(trust: T, context: TrustContext): Promise<Renewal<T>>;
  /** A text for each key, by which a new one is noticed. */
  keyIdsOf(settings: BrokerSettings<B>): string[];
  /** How long, in milliseconds, the broker's documents say that a copy may be kept. */
  maxAgeOf?(trust: T): number | undefined;
  /** Mends what release 13f9e5e refreshed last: it copies the members that it does not know. */
  mendCopied?(trust: T): T;
}

export interface Renewal<T extends Trust = Trust> {
  trust: T;
  /** Why a document could not be had, when the keys were verified without it. */
  fault?: unknown;
}

export type TrustContext = Pick<Platform, 'config' | 'sealer'> & { id: string; now: Date };
export type Detail = NonNullable<AuditEvent['detail']>;
export type Members = Record<string, unknown>;

export type Value = string | number | boolean | Date | null | undefined | readonly string[];
/** Each value under its name in JSON and its label in text. */
export type Facts = [name: string, label: string, value: Value][];

/** What `brokers show` and `brokers list` say beside what every broker has. */
export interface Description {
  /** The mechanism of trust, in words. */
  mechanism: string;
  addressesLabel: string;
  /** By label. */
  options: Record<string, Value>;
  trust: Facts;
  /** The rows of a table, by heading. */
  keys: Record<string, Value>[];
}

/** The door's part of `brokers add`, `brokers update` and a setup file. Two doors may have the same flag. */
export interface KindFlags {
  /** The help of each flag by its usage. One that ends in `...` may be repeated, and `<file` marks a path. */
  source: Record<string, string>;
  options: Record<string, string>;
  /** The flags of the members that have a plural name. */
  lists?: Record<string, string>;
  /** What the protocol calls a broker's ID. */
  idName?: string;
  examples?: string[];
  /** Reads the files that the flags name, and saves the members that they yield. */
  read<Saved>(flags: Members, context: ReadContext<Saved>): Promise<Saved>;
}

export interface ReadContext<Saved> {
  now: Date;
  /** The members that are known without reading, such as the options. */
  known: Members;
  /** A setup file is applied again at every start. */
  isSetup: boolean;
  note: (text: string) => void;
  /** With `isPartial`, an update's source replaces only its own part of the stored one. */
  save: (members: Members, how?: { isPartial: boolean }) => Promise<Saved>;
}
