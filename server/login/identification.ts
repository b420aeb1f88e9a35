import type { AuditEvent } from '../audit/event.js';
import type { AttributeName, Attributes } from '../ftn/attributes.js';
import type { Level } from '../ftn/levels.js';
import type { Protocol, Purpose, ServiceType } from '../ftn/profile.js';
import type { Sql } from '../platform/database.js';
import type { Problem, Refusal } from '../platform/errors.js';
import type { AskedAttribute, ReleasedAttribute } from './defined.js';
import type { Expectation } from './expectation.js';
import type { Language } from './language.js';

/** What a broker asks for, whatever protocol it spoke. */
export interface IdentificationRequest {
  protocol: Protocol;
  brokerId: string;
  /** Differs from the broker's own once it has been suspended or registered anew. */
  brokerActiveSince: number;
  /** One of the broker's registered addresses. */
  returnUrl: string;
  purpose: Purpose;
  serviceName?: string;
  serviceType?: ServiceType;
  language: Language;
  /** The acceptable levels, most preferred first. */
  levels: Level[];
  attributes: AttributeName[];
  defined?: AskedAttribute[];
  /** The broker takes what the person has of these, so a missing identifier ends nothing. */
  isExact?: boolean;
  /** The name of one of them, of which exactly one value is sent. A person with several chooses. */
  single?: string;
  /** Every one must hold. Personal data: never for a log or the audit trail. */
  expected?: Expectation[];
  /** For an answer with room for one party: the person, or a company of theirs with a Finnish business ID. */
  companyReplacesPerson?: boolean;
  chainLevel?: Level;
  loginHint?: string;
  /** The answer names the person alike at each identification, which the approval page says. */
  hasLastingId?: true;
}

export interface Identification<Reply = unknown> {
  /** Of the first request. Every log line and audit record of the identification carries it. */
  traceId: string;
  request: IdentificationRequest;
  /** What the front door needs for its answer, such as `state`. Stored as JSON, and never read by the login. */
  reply: Reply;
  /** Ten minutes after the first request. */
  endsAt: Date;
}

export interface IdentificationResult {
  /** New at each identification. */
  transientId: string;
  /** The audit trail's pseudonym of the person, the same by every means. A broker never gets it as it is. */
  subject: string;
  level: Level;
  /** As in RFC 8176. */
  methods: string[];
  authenticatedAt: Date;
  /** Exactly what the person approved. */
  attributes: Attributes;
  /** The defined ones among them, with their URIs. */
  defined: ReleasedAttribute[];
  /** The value of the request's `single`. */
  single?: string;
  chainLevel?: Level;
  /** For `isEpochCurrent`, to which the front door holds whatever it hands out later. Only our own users have one. */
  loginEpoch?: string;
  /** The front door records this when the answer, or the token for it, leaves. */
  deliveredEvent: AuditEvent;
}

/** How the browser carries a message back to the broker. */
export type Answer = { method: 'GET'; url: string } | { method: 'POST'; url: string; fields: Record<string, string> };

export interface Delivery {
  answer: Answer;
  /** `onlyIf` followers. They commit together with the approval, and only for the one approval that wins. */
  writes: Sql[];
  /** True when the answer itself holds the person's data, and `writes` record its delivery. */
  isComplete: boolean;
}

export interface Destination<Reply> {
  returnUrl: string;
  reply: Reply;
  /** The person's latest attempt to log in failed. */
  hasFailed?: boolean;
}

export interface FrontDoor<Reply = unknown> {
  /** Has no effect of its own: an approval that loses its race is thrown away. */
  approve(identification: Identification<Reply>, result: IdentificationResult): Promise<Delivery>;
  refuse(destination: Destination<Reply>, refusal: Refusal, traceId: string): Promise<Answer>;
  /** Whether the broker is known to have received the answer. */
  hasArrived(answer: Answer): Promise<boolean>;
  /** For a single-use request that another browser opens again. */
  replayProblem: Problem;
}
