// What a door adds to test mode. The sandbox is given the doors, and knows none by name.
import type { Connect } from '../client/broker-client.js';
import type { Protocol } from '../ftn/profile.js';
import type { KeyRing } from '../keys/key.js';
import type { Keys } from '../keys/keys.js';
import type { BrokerDirectory } from '../brokers/broker.js';
import type { Delivery, FrontDoor, Identification, IdentificationResult } from '../login/identification.js';
import type { Problem } from '../platform/errors.js';
import type { Context } from '../platform/http/context.js';
import type { Platform } from '../platform/platform.js';
import type { DemoBroker } from './demo/broker.js';
import type { StrangerKey } from './scenarios/forgery.js';

export interface DoorSandboxParts extends Platform {
  keys: Keys;
  keyRing: KeyRing;
  directory: BrokerDirectory;
  strangerKey: StrangerKey;
}

/** A line under "Endpoints" on the front page. */
export interface Endpoint {
  label: string;
  value: string;
  shownAs?: 'link' | 'code';
}

export interface Faults<Reply = unknown> {
  /** Each that this door can make, with the one thing that it breaks: of `COMMON_SCENARIOS`, and its own. */
  scenarios: Record<string, string>;
  /** Why the scenario would leave this identification's answer correct, if it would. */
  obstacleTo?(scenario: string, identification: Identification<Reply>): string | undefined;
  /** In place of `front.approve`. The result already has the wrong level or lacks the identifier. */
  approve(
    scenario: string,
    front: FrontDoor<Reply>,
    identification: Identification<Reply>,
    result: IdentificationResult,
  ): Promise<Delivery>;
}

/** Every door's rules apply to every trace, because a message may be sent to the wrong door. */
export interface TraceRules {
  /** Headings for the members of `ctx.state.decoded`. */
  titles?: Record<string, string>;
  /** Members whose whole value is withheld. */
  secretNames?: RegExp;
  /** `names` are those of the members that lead to the text, the innermost last. */
  mask?(text: string, names: string[]): string;
}

export interface DoorDemo {
  /** In the form's list of protocols. */
  label: string;
  /** Beside the form's scopes, if they do not apply. */
  scopesHint?: string;
  /** The field of an answer in which the session's `state` comes back. */
  stateField: string;
  /** Registers the demo's broker of this protocol, if it has to. */
  register(broker: DemoBroker): Promise<Connect>;
}

export interface DoorSandbox {
  faults: Faults;
  traceRules: TraceRules;
  /** For the test mode's section of `/errors`. */
  problems?: Record<string, Problem>;
  /** For a protocol whose request has no place for a `login_hint`. */
  takesHintFromAddress?: boolean;
  endpoints(): Endpoint[] | Promise<Endpoint[]>;
  /** Sees every response that is no refusal, before it leaves. */
  alterResponse?(ctx: Context): Promise<void>;
  /** The server begins to stop, and no scenario may hold it up. */
  hurry?(): void;
}

export interface TestableDoor {
  protocol: Protocol;
  title: string;
  sandbox(parts: DoorSandboxParts): Promise<DoorSandbox>;
  /** Apart from the rest, because `identify` uses it without a server. */
  demo(): Promise<DoorDemo>;
}

export type SandboxDoor = DoorSandbox & Pick<TestableDoor, 'protocol' | 'title'> & { demo: DoorDemo };

export function sandboxDoorOf(doors: SandboxDoor[], protocol: Protocol): SandboxDoor {
  const door = doors.find((one) => one.protocol === protocol);
  if (!door) throw new Error(`The sandbox was given no door for the protocol ${protocol}.`);
  return door;
}
