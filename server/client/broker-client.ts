import { SECOND } from '../platform/clock.js';
import type { Send } from './http.cjs';
import type { Report, Step } from './inspection.js';
import type { LoginStart } from './login.cjs';

/** A person is waiting, so a broker gives up this soon. */
export const BACK_CHANNEL_TIMEOUT_MS = 5 * SECOND;

export interface Choices {
  /** The profile's scopes and claim names. */
  scopes: string[];
  level: string;
  language: string;
  serviceName: string;
}

/** What a broker keeps, as JSON, between its request and the answer. */
export interface Session {
  /** Comes back in the answer. */
  state: string;
}

export interface Begun<Pending> {
  start: LoginStart;
  pending: Pending;
  step: Step;
}

/** What the browser brought to the broker's address. */
export interface Callback {
  fields: Record<string, string>;
  /** As it was sent, for a protocol that signs these bytes or does not use UTF-8. */
  query: string;
}

/** A broker's side of an identification. It knows the provider by its public endpoints alone. */
export interface BrokerClient<Pending extends Session = Session> {
  /** Those that the provider publishes, if the protocol has a place for them. */
  levels: string[];
  begin(choices: Choices): Begun<Pending> | Promise<Begun<Pending>>;
  finish(pending: Pending, callback: Callback): Promise<Report>;
}

/** Holds a broker's credentials, and learns the rest from the provider. */
export type Connect = (send: Send, issuer: string) => Promise<BrokerClient>;

/** A registered broker that an operator acts as. */
export interface BrokerIdentity {
  id: string;
  returnUrl: string;
  keyFile: string;
}
