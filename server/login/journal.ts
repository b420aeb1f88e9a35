import type { AuditEvent } from '../audit/event.js';
import type { IdentificationOutcome } from '../platform/events.js';
import type { IdentificationRequest } from './identification.js';

type Known = Pick<IdentificationRequest, 'protocol' | 'brokerId'> & Partial<IdentificationRequest>;

/** The audit event of one moment in an identification. */
export function identificationEvent(
  outcome: IdentificationOutcome,
  { traceId, request, address }: { traceId: string; request: Known; address?: string },
  more: Partial<AuditEvent> = {},
): AuditEvent {
  const { protocol, brokerId, serviceName, serviceType, purpose } = request;
  const actor = outcome === 'started' || outcome === 'delivered' ? 'broker' : 'person';
  return {
    type: `identification.${outcome}`,
    actor,
    traceId,
    protocol,
    brokerId,
    serviceName,
    serviceType,
    purpose,
    address,
    ...more,
  };
}
