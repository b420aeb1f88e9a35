import { X509Certificate } from 'node:crypto';
import { refuseWeakKey } from '../../../brokers/certificates.js';
import { OperatorError, Refusal } from '../../../platform/errors.js';
import { isSamePublicKey } from '../../../platform/key-objects.js';
import { certificateBody } from '../certificates.js';
import { BINDINGS, NS } from '../names.js';
import {
  attribute,
  children,
  decodeXml,
  isNamed,
  parseBoolean,
  parseTime,
  parseXml,
  textOf,
  type Element,
} from '../xml-reading.js';
import type { LogoutService, SamlMetadata } from './broker.js';
import { dayOf, quoted } from './wording.js';

type Use = 'signing' | 'encryption';

const MAX_NODES = 20_000;
const MAX_CERTIFICATES_PER_USE = 10;
const ENTITY_ID = /^[^\p{C}\s]{1,1024}$/u;

const ASK_AGAIN = 'Ask the broker for corrected metadata.';

/** Ends a sentence that begins with the file's name. */
class Fault extends Error {
  constructor(cause: string, remedy = ASK_AGAIN) {
    super(`${cause}. ${remedy}`);
  }
}

function parse(text: string): Element {
  if (!text.startsWith('<')) throw new Fault('is not XML', "Give the broker's SAML metadata, an EntityDescriptor.");
  try {
    return parseXml(text, MAX_NODES);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { received } = error.evidence;
    throw new Fault(
      `is refused: ${error.message.replace('.', '')}${typeof received === 'string' ? ` (${quoted(received)})` : ''}`,
    );
  }
}

/** Each service provider role, with the elements around it, outermost first. */
function serviceProviders(element: Element): Element[][] {
  const inside = isNamed(element, NS.metadata, 'EntityDescriptor')
    ? children(element, NS.metadata, 'SPSSODescriptor')
        .filter((role) => attribute(role, 'protocolSupportEnumeration')?.includes(NS.protocol) ?? true)
        .map((role) => [role])
    : ['EntitiesDescriptor', 'EntityDescriptor']
        .flatMap((name) => children(element, NS.metadata, name))
        .flatMap(serviceProviders);
  return inside.map((path) => [element, ...path]);
}

function theServiceProvider(root: Element): Element[] {
  if (!isNamed(root, NS.metadata, 'EntityDescriptor') && !isNamed(root, NS.metadata, 'EntitiesDescriptor')) {
    throw new Fault(`is not SAML 2.0 metadata: its root is not an EntityDescriptor in the namespace ${NS.metadata}`);
  }
  const [path, ...others] = serviceProviders(root);
  if (!path) {
    throw new Fault('has no SPSSODescriptor for SAML 2.0', "Give the broker's metadata, not an identity provider's.");
  }
  if (others.length > 0) {
    throw new Fault(`describes ${others.length + 1} service providers`, "Give a file with this broker's entity alone.");
  }
  return path;
}

function earliestExpiry(path: Element[]): Date | undefined {
  const times = path
    .flatMap((element) => attribute(element, 'validUntil') ?? [])
    .map((text) => {
      const time = parseTime(text);
      if (!time) throw new Fault(`has the validUntil ${quoted(text)}, which is not a time like 2030-01-31T12:00:00Z`);
      return time.getTime();
    });
  return times.length > 0 ? new Date(Math.min(...times)) : undefined;
}

function readCertificate(element: Element): X509Certificate {
  try {
    return new X509Certificate(Buffer.from(certificateBody(textOf(element) ?? ''), 'base64'));
  } catch {
    throw new Fault(`has an X509Certificate on line ${element.lineNumber} that is not a certificate in base64`);
  }
}

/** A descriptor may hold a whole chain, whose authorities must not be able to sign for the broker. */
function leavesOf(descriptor: Element): X509Certificate[] {
  const chain = children(descriptor, NS.signature, 'KeyInfo')
    .flatMap((keyInfo) => children(keyInfo, NS.signature, 'X509Data'))
    .flatMap((data) => children(data, NS.signature, 'X509Certificate'))
    .map(readCertificate);
  const issuedAnother = ({ subject, publicKey }: X509Certificate): boolean =>
    chain.some(
      (other) => other.issuer === subject && !isSamePublicKey(other.publicKey, publicKey) && other.verify(publicKey),
    );
  return chain.filter((certificate) => !issuedAnother(certificate));
}

function certificatesFor(use: Use, role: Element, source: string, now: Date): string[] {
  const descriptors = children(role, NS.metadata, 'KeyDescriptor');
  // We encrypt to the first, so a key that was meant for the use goes before one that serves both.
  const found = [use, undefined]
    .flatMap((stated) => descriptors.filter((descriptor) => attribute(descriptor, 'use') === stated))
    .flatMap(leavesOf);
  if (found.length === 0) {
    throw new Fault(
      `has no ${use} certificate`,
      `Ask the broker for metadata with an X509Certificate in a KeyDescriptor whose use is "${use}" or absent.`,
    );
  }
  const usable = found.filter(({ publicKey }) => publicKey.asymmetricKeyType === 'rsa');
  if (usable.length === 0) throw new Fault(`has no ${use} certificate with an RSA key, which SAML needs here`);
  for (const { publicKey } of usable) refuseWeakKey(publicKey, `The ${use} key in ${source}`);

  const lastEnd = new Date(Math.max(...usable.map(({ validTo }) => Date.parse(validTo))));
  if (lastEnd < now) throw new Fault(`has no valid ${use} certificate: the last one expired on ${dayOf(lastEnd)}`);
  const pems = [...new Set(usable.map(String))];
  if (pems.length > MAX_CERTIFICATES_PER_USE) {
    throw new Fault(`has ${pems.length} ${use} certificates, and the limit is ${MAX_CERTIFICATES_PER_USE}`);
  }
  return pems;
}

function consumerUrlsOf(role: Element): string[] {
  const urls = children(role, NS.metadata, 'AssertionConsumerService')
    .filter((service) => attribute(service, 'Binding') === BINDINGS.post)
    .flatMap((service) => attribute(service, 'Location') ?? []);
  if (urls.length === 0) throw new Fault('has no AssertionConsumerService with the HTTP-POST binding and a Location');
  return [...new Set(urls)];
}

/** The first of each binding. */
function logoutServicesOf(role: Element): LogoutService[] {
  const services = children(role, NS.metadata, 'SingleLogoutService');
  return (['redirect', 'post'] as const).flatMap((binding) => {
    const service = services.find((one) => attribute(one, 'Binding') === BINDINGS[binding]);
    const url = attribute(service, 'ResponseLocation') ?? attribute(service, 'Location');
    return url ? { binding, url } : [];
  });
}

function read(bytes: Uint8Array, source: string, now: Date): SamlMetadata {
  // An editor may have saved names in a code page that the file does not declare. What we pin is ASCII in any of them.
  const decoded = decodeXml(bytes);
  const path = theServiceProvider(parse(decoded ?? Buffer.from(bytes).toString('latin1').trim()));
  const [entity, role] = path.slice(-2) as [Element, Element];

  const entityId = attribute(entity, 'entityID') ?? '';
  if (decoded === undefined && /[^ -~]/.test(entityId)) {
    throw new Fault('is not in the encoding that it declares, so its entityID is uncertain', 'Save it as UTF-8.');
  }
  if (!ENTITY_ID.test(entityId)) throw new Fault('has no entityID of 1 to 1024 characters without spaces');
  const validUntil = earliestExpiry(path);
  if (validUntil && validUntil <= now) {
    throw new Fault(`expired on ${dayOf(validUntil)}, by its validUntil`, 'Ask the broker for current metadata.');
  }
  const wantsSigned = attribute(role, 'WantAssertionsSigned') ?? 'false';
  const wantsAssertionsSigned = parseBoolean(wantsSigned.toLowerCase());
  if (wantsAssertionsSigned === undefined) {
    throw new Fault(`has the WantAssertionsSigned ${quoted(wantsSigned)}, which is neither true nor false`);
  }
  return {
    entityId,
    consumerUrls: consumerUrlsOf(role),
    logoutServices: logoutServicesOf(role),
    signingCertificates: certificatesFor('signing', role, source, now),
    encryptionCertificates: certificatesFor('encryption', role, source, now),
    wantsAssertionsSigned,
    ...(validUntil && { validUntil: validUntil.toISOString() }),
  };
}

/** The operator vouches for the file, so a signature in it adds nothing and is not checked. `source` names the file. */
export function readBrokerMetadata(bytes: Uint8Array, source: string, now: Date): SamlMetadata {
  try {
    return read(bytes, source, now);
  } catch (error) {
    throw error instanceof Fault ? new OperatorError(`${source} ${error.message}`) : error;
  }
}
