// Who sent a message, and that it was meant for us and now. Both kinds of request pass through here.
import type { X509Certificate } from 'node:crypto';
import type { BrokerDirectory } from '../../brokers/broker.js';
import { CLOCK_TOLERANCE_MS, MAX_LIFETIME_MS } from '../../ftn/profile.js';
import { trustedBroker } from '../../login/admission.js';
import { later } from '../../platform/clock.js';
import type { Sql } from '../../platform/database.js';
import { Refusal } from '../../platform/errors.js';
import type { RequestState } from '../../platform/http/context.js';
import type { Platform } from '../../platform/platform.js';
import { firstUse } from '../../platform/single-use.js';
import type { Envelope } from './bindings.js';
import { isSamlBroker, type SamlBroker } from './broker/broker.js';
import { currentFirst, isCurrent } from './certificates.js';
import { ENTITY_FORMAT, NS } from './names.js';
import { samlProblems as problems } from './problems.js';
import { verifyQuery, verifyXml, type Verified } from './signature.js';
import { attribute, child, isNamed, parseTime, parseXml, textOf, type Element } from './xml-reading.js';

export interface Message {
  broker: SamlBroker;
  /** As it was signed. */
  request: Element;
  id: string;
  /** False only for a login of a broker that may send unsigned requests. */
  isSigned: boolean;
}

export type TrustParts = Pick<Platform, 'config' | 'clock'> & { directory: BrokerDirectory };

const WRONG_ROOT = {
  AuthnRequest: problems['saml-not-authn-request'],
  LogoutRequest: problems['saml-not-logout-request'],
};

/** Looser than an XML ID, which may not begin with a digit: brokers send bare UUIDs. */
const REQUEST_ID = /^[\w.-]{1,256}$/;

function issuerOf(request: Element): string {
  const issuer = child(request, NS.assertion, 'Issuer');
  const entityId = textOf(issuer);
  const format = attribute(issuer, 'Format') ?? ENTITY_FORMAT;
  if (!entityId || format !== ENTITY_FORMAT) {
    throw new Refusal(problems['saml-issuer-invalid'], { expected: ENTITY_FORMAT, received: format });
  }
  return entityId;
}

function verifyWith(pinned: X509Certificate[], { binding, xml, querySignature }: Envelope, root: Element): Verified {
  if (binding === 'post') return verifyXml(xml, pinned, root);
  if (!querySignature) throw new Refusal(problems['saml-unsigned']);
  return { signed: root, certificate: verifyQuery(querySignature, pinned) };
}

function signedPart(broker: SamlBroker, envelope: Envelope, root: Element, now: Date): Element {
  const { signed, certificate } = verifyWith(currentFirst(broker.metadata.signingCertificates, now), envelope, root);
  if (issuerOf(signed) !== broker.metadata.entityId) {
    throw new Refusal(problems['saml-signature-misplaced'], { note: 'Issuer' });
  }
  if (!isCurrent(certificate, now)) {
    const received = `valid from ${certificate.validFrom} to ${certificate.validTo}`;
    throw new Refusal(problems['saml-certificate-expired'], { note: 'signing', received });
  }
  return signed;
}

/** A broker whose metadata we follow may have published a key since the last refresh. */
async function verify(
  { directory, clock }: TrustParts,
  broker: SamlBroker,
  envelope: Envelope,
  root: Element,
): Promise<Pick<Message, 'broker' | 'request'>> {
  try {
    return { broker, request: signedPart(broker, envelope, root, clock()) };
  } catch (error) {
    const isUnknownKey =
      error instanceof Refusal && error.problem === problems['saml-signature-invalid'] && error.evidence.expected;
    const latest = isUnknownKey ? await directory.refreshForUnknownKey(broker) : broker;
    if (latest === broker) throw error;
    return { broker: trustedBroker(latest, broker.id, clock()), request: signedPart(latest, envelope, root, clock()) };
  }
}

/** Whatever this refuses gets a page and no response. Before the signature is verified, only the issuer is read. */
export async function identifySender(
  parts: TrustParts,
  envelope: Envelope,
  state: RequestState,
  name: keyof typeof WRONG_ROOT,
): Promise<Message> {
  const root = parseXml(envelope.xml);
  if (!isNamed(root, NS.protocol, name)) {
    throw new Refusal(WRONG_ROOT[name], { received: `{${root.namespaceURI}}${root.localName}` });
  }
  const entityId = issuerOf(root);
  const named = await parts.directory.findByEntityId(entityId);
  // `find` also refreshes followed metadata that has just expired.
  const found = named && (await parts.directory.find(named.id));
  state.brokerId = found?.id;
  const known = trustedBroker(isSamlBroker(found) ? found : undefined, entityId, parts.clock());

  // A signature that is there must verify, also where none is needed.
  const signature = envelope.binding === 'post' ? child(root, NS.signature, 'Signature') : envelope.querySignature;
  const isSigned = Boolean(signature) || name !== 'AuthnRequest' || !known.allowUnsignedRequests;
  const { broker, request } = isSigned ? await verify(parts, known, envelope, root) : { broker: known, request: root };
  state.locales = languageOf(request);

  const id = attribute(request, 'ID');
  if (!id || !REQUEST_ID.test(id)) throw new Refusal(problems['saml-id-invalid'], { received: id });
  return { broker, request, id, isSigned };
}

/** For the pages of a refusal, so it refuses nothing itself. */
function languageOf(request: Element): string | undefined {
  return textOf(request.getElementsByTagNameNS(NS.ftn, 'lg')[0]);
}

/** The bindings require `Destination` of a signed message only. */
export function checkDestination({ request, isSigned }: Message, expected: string): void {
  const received = attribute(request, 'Destination');
  if (received !== expected && (isSigned || received !== undefined)) {
    throw new Refusal(problems['saml-destination-wrong'], { expected, received });
  }
}

export function timeIn(request: Element, name: string): Date {
  const received = attribute(request, name);
  const time = parseTime(received ?? '');
  if (!time) throw new Refusal(problems['saml-value-invalid'], { note: name, received });
  return time;
}

export function isVersionTwo({ request }: Message): void {
  const received = attribute(request, 'Version');
  if (received !== '2.0') throw new Refusal(problems['saml-version-wrong'], { expected: '2.0', received });
}

export function isFresh({ request }: Message, now: Date): void {
  const issued = timeIn(request, 'IssueInstant');
  if (issued > later(now, CLOCK_TOLERANCE_MS) || issued <= later(now, -MAX_LIFETIME_MS)) {
    throw new Refusal(problems['saml-request-stale'], { expected: now.toISOString(), received: issued.toISOString() });
  }
}

/** An ID is remembered for as long as its message is fresh. */
export function singleUse({ broker, request, id }: Message): { claim: Sql; replayed: () => Refusal } {
  const until = later(timeIn(request, 'IssueInstant'), MAX_LIFETIME_MS + CLOCK_TOLERANCE_MS);
  return {
    claim: firstUse(['saml-request', broker.id, id], until),
    replayed: () => new Refusal(problems['saml-request-replayed'], { received: id }),
  };
}
