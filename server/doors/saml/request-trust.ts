import type { X509Certificate } from 'node:crypto';
import type { BrokerDirectory } from '../../brokers/broker.js';
import { registeredReturnUrl, trustedBroker } from '../../login/admission.js';
import { Refusal } from '../../platform/errors.js';
import type { RequestState } from '../../platform/http/context.js';
import type { Platform } from '../../platform/platform.js';
import type { Envelope } from './bindings.js';
import { isSamlBroker, type SamlBroker } from './broker/broker.js';
import { currentFirst, isCurrent } from './certificates.js';
import { ENTITY_FORMAT, NS, singleSignOnUrl } from './names.js';
import { samlProblems as problems } from './problems.js';
import { verifyQuery, verifyXml, type Verified } from './signature.js';
import { attribute, child, isNamed, parseXml, textOf, type Element } from './xml-reading.js';

/** A request that a registered broker signed and addressed to us, so that it may be answered. */
export interface TrustedRequest {
  broker: SamlBroker;
  /** The `AuthnRequest` as it was signed. */
  request: Element;
  id: string;
  consumerUrl: string;
}

export type TrustParts = Pick<Platform, 'config' | 'clock'> & { directory: BrokerDirectory };

/** Looser than an XML ID, which may not begin with a digit: brokers send bare UUIDs. */
const REQUEST_ID = /^[\w.-]{1,256}$/;

function issuerOf(request: Element): string {
  if (!isNamed(request, NS.protocol, 'AuthnRequest')) {
    throw new Refusal(problems['saml-not-authn-request'], {
      received: `{${request.namespaceURI}}${request.localName}`,
    });
  }
  const issuer = child(request, NS.assertion, 'Issuer');
  const entityId = textOf(issuer);
  const format = attribute(issuer, 'Format') ?? ENTITY_FORMAT;
  if (!entityId || format !== ENTITY_FORMAT) {
    throw new Refusal(problems['saml-issuer-invalid'], { expected: ENTITY_FORMAT, received: format });
  }
  return entityId;
}

function verify({ binding, xml, querySignature }: Envelope, root: Element, pinned: X509Certificate[]): Verified {
  if (binding === 'post') return verifyXml(xml, pinned, root);
  if (!querySignature) throw new Refusal(problems['saml-unsigned']);
  return { signed: root, certificate: verifyQuery(querySignature, pinned) };
}

/** Whatever this refuses gets an error page. Before the signature is verified, only the issuer's name is read. */
export async function establishTrust(
  parts: TrustParts,
  envelope: Envelope,
  state: RequestState,
): Promise<TrustedRequest> {
  const now = parts.clock();
  const unverified = parseXml(envelope.xml);
  const entityId = issuerOf(unverified);
  const found = await parts.directory.findByEntityId(entityId);
  state.brokerId = found?.id;
  const broker = trustedBroker(isSamlBroker(found) ? found : undefined, entityId, now);

  const pinned = currentFirst(broker.metadata.signingCertificates, now);
  const { signed: request, certificate } = verify(envelope, unverified, pinned);
  if (issuerOf(request) !== entityId) throw new Refusal(problems['saml-signature-misplaced'], { note: 'Issuer' });
  if (!isCurrent(certificate, now)) {
    const received = `valid from ${certificate.validFrom} to ${certificate.validTo}`;
    throw new Refusal(problems['saml-certificate-expired'], { note: 'signing', received });
  }
  state.locales = languageOf(request);

  const id = attribute(request, 'ID');
  if (!id || !REQUEST_ID.test(id)) throw new Refusal(problems['saml-id-invalid'], { received: id });
  const [expected, received] = [singleSignOnUrl(parts.config), attribute(request, 'Destination')];
  if (received !== expected) throw new Refusal(problems['saml-destination-wrong'], { expected, received });
  const consumerUrl = attribute(request, 'AssertionConsumerServiceURL');
  if (!consumerUrl) throw new Refusal(problems['saml-consumer-url-missing'], { expected: broker.redirectUris });
  return { broker, request, id, consumerUrl: registeredReturnUrl(broker, consumerUrl) };
}

/** For the pages of a refusal, so it refuses nothing itself. */
function languageOf(request: Element): string | undefined {
  return textOf(request.getElementsByTagNameNS(NS.ftn, 'lg')[0]);
}
