import { randomUUID } from 'node:crypto';
import type { AuditEvent } from '../audit/event.js';
import { attributeEntries, namesOf, type Attributes } from '../ftn/attributes.js';
import { releasedAttributes } from './defined.js';
import { comparable } from './expectation.js';
import type { IdentificationResult } from './identification.js';
import { identificationEvent } from './journal.js';
import { epochOf, meansOf, type LoginAt } from './store.js';

/** The audit record of the approval, or of the delivery. Both tell the same facts. */
export function releaseEvent(
  outcome: 'approved' | 'delivered',
  login: LoginAt<'approval'>,
  attributes: Attributes,
): AuditEvent {
  const { userId, subject, release } = login.progress;
  const names = namesOf(attributes);
  const detail = { means: meansOf(login).means };
  return identificationEvent(outcome, login, { userId, subject, level: release.level, attributes: names, detail });
}

function singleValue(single: string, attributes: Attributes): string | undefined {
  const ofProfile = attributeEntries(attributes).find(([name]) => name === single);
  return ofProfile ? comparable(...ofProfile) : [attributes.defined?.[single]?.value].flat()[0];
}

/** What the front door gets for the attributes that the person has approved. */
export function resultOf(login: LoginAt<'approval'>, attributes: Attributes): IdentificationResult {
  const { userId, subject, release, authenticatedAt } = login.progress;
  return {
    transientId: randomUUID(),
    subject,
    level: release.level,
    methods: meansOf(login).methods,
    authenticatedAt: new Date(authenticatedAt),
    attributes,
    defined: releasedAttributes(login.request.defined, attributes),
    single: login.request.single && singleValue(login.request.single, attributes),
    chainLevel: login.request.chainLevel,
    loginEpoch: userId && epochOf(login),
    deliveredEvent: releaseEvent('delivered', login, attributes),
  };
}
