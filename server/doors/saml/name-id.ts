// Which NameID a request gets, and its value.
import { createHmac } from 'node:crypto';
import type { IdentificationRequest, IdentificationResult } from '../../login/identification.js';
import { brokerProblems } from '../../login/problems.js';
import { Refusal } from '../../platform/errors.js';
import type { Sealer } from '../../platform/sealing.js';
import type { SamlBroker } from './broker/broker.js';
import { NS, PERSISTENT_FORMAT, TRANSIENT_FORMAT, UNSPECIFIED_FORMAT } from './names.js';
import { samlProblems as problems } from './problems.js';
import type { Message } from './sender.js';
import { attribute, child } from './xml-reading.js';

export interface NameId {
  format: string;
  value: string;
}

/** Refuses a `NameIDPolicy` that cannot be met. Every broker may ask for a transient identifier. */
export function getsPersistentId({ broker, request }: Message): boolean {
  const policy = child(request, NS.protocol, 'NameIDPolicy');
  const received = attribute(policy, 'Format');
  const isLeftToUs = broker.nameId && (received ?? UNSPECIFIED_FORMAT) === UNSPECIFIED_FORMAT;
  if (received === TRANSIENT_FORMAT || (isLeftToUs && broker.nameId === 'transient')) return false;

  if (broker.nameId !== 'persistent' || !(isLeftToUs || received === PERSISTENT_FORMAT)) {
    const expected = broker.nameId === 'persistent' ? PERSISTENT_FORMAT : TRANSIENT_FORMAT;
    throw new Refusal(problems['saml-name-id-policy'], { expected, received });
  }
  const { entityId } = broker.metadata;
  const qualifier = attribute(policy, 'SPNameQualifier') ?? entityId;
  if (qualifier === entityId) return true;
  throw new Refusal(problems['saml-name-id-policy'], {
    note: 'SPNameQualifier',
    expected: entityId,
    received: qualifier,
  });
}

const keys = new WeakMap<Sealer, Buffer>();

/** Read once, so that an identification costs no query. */
async function keyOf(sealer: Sealer): Promise<Buffer> {
  const key = keys.get(sealer) ?? (await sealer.secret('saml-persistent-id'));
  keys.set(sealer, key);
  return key;
}

/** The request decides, because the approval page has told the person by it. */
export async function nameIdFor(
  sealer: Sealer,
  broker: SamlBroker,
  { hasLastingId }: IdentificationRequest,
  { transientId, subject }: IdentificationResult,
): Promise<NameId> {
  if (!hasLastingId) return { format: TRANSIENT_FORMAT, value: transientId };
  if (broker.nameId !== 'persistent') throw new Refusal(brokerProblems['broker-changed']);
  const pair = JSON.stringify([broker.metadata.entityId, subject]);
  // Hexadecimal, because some services compare identifiers without regard to case.
  const value = createHmac('sha256', await keyOf(sealer))
    .update(pair)
    .digest('hex');
  return { format: PERSISTENT_FORMAT, value };
}
