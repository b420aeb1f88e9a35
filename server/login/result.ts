import { randomUUID } from 'node:crypto';
import type { AuditEvent } from '../audit/event.js';
import { attributeEntries, type Attributes } from '../ftn/attributes.js';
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
  const names = attributeEntries(attributes).map(([name]) => name);
  const detail = { means: meansOf(login).means };
  return identificationEvent(outcome, login, { userId, subject, level: release.level, attributes: names, detail });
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
    chainLevel: login.request.chainLevel,
    loginEpoch: userId && epochOf(login),
    deliveredEvent: releaseEvent('delivered', login, attributes),
  };
}
