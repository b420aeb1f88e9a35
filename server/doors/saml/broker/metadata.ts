import { dayOf } from '../../../platform/clock.js';
import { BINDINGS, NS } from '../names.js';
import {
  attribute,
  children,
  decodeXml,
  isNamed,
  parseBoolean,
  parseTime,
  parseXml,
  type Element,
} from '../xml-reading.js';
import { attributeServicesOf } from './attribute-services.js';
import type { LogoutService, SamlMetadata } from './broker.js';
import { asFault, Fault, namingSource } from './fault.js';
import { certificatesFor } from './key-descriptors.js';
import { quoted } from './wording.js';

const MAX_NODES = 20_000;
const ENTITY_ID = /^[^\p{C}\s]{1,1024}$/u;

export const NOT_XML = ['is not XML', "Give the broker's SAML metadata, an EntityDescriptor."] as const;
export const NO_SERVICE = [
  'has no SPSSODescriptor for SAML 2.0',
  "Give the broker's metadata, not an identity provider's.",
] as const;
export const severalServices = (count: number): Fault =>
  new Fault(`describes ${count} service providers`, 'Choose one with --entity-id.');

function parse(text: string): Element {
  if (!text.startsWith('<')) throw new Fault(...NOT_XML);
  try {
    return parseXml(text, MAX_NODES);
  } catch (error) {
    throw asFault(error);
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

export function serviceProvidersIn(root: Element): Element[][] {
  if (!isNamed(root, NS.metadata, 'EntityDescriptor') && !isNamed(root, NS.metadata, 'EntitiesDescriptor')) {
    throw new Fault(`is not SAML 2.0 metadata: its root is not an EntityDescriptor in the namespace ${NS.metadata}`);
  }
  return serviceProviders(root);
}

function theServiceProvider(root: Element): Element[] {
  const [path, ...others] = serviceProvidersIn(root);
  if (!path) throw new Fault(...NO_SERVICE);
  if (others.length > 0) throw severalServices(others.length + 1);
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

function bindingOf(service: Element): string | null | undefined {
  const binding = attribute(service, 'Binding');
  return binding === NS.holderOfKey ? service.getAttributeNS(NS.holderOfKey, 'ProtocolBinding') : binding;
}

function consumerUrlsOf(role: Element): string[] {
  const urls = children(role, NS.metadata, 'AssertionConsumerService')
    .filter((service) => bindingOf(service) === BINDINGS.post)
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

function read(bytes: Uint8Array, source: string, now: Date, mayLackSigningKey: boolean): SamlMetadata {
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
    attributeServices: attributeServicesOf(role),
    signingCertificates: certificatesFor('signing', role, source, now, mayLackSigningKey),
    encryptionCertificates: certificatesFor('encryption', role, source, now),
    wantsAssertionsSigned,
    ...(validUntil && { validUntil: validUntil.toISOString() }),
  };
}

/** Reads a document that describes one service provider. It checks no signature. `source` names the document. */
export function readBrokerMetadata(
  bytes: Uint8Array,
  source: string,
  now: Date,
  { mayLackSigningKey = false } = {},
): SamlMetadata {
  try {
    return read(bytes, source, now, mayLackSigningKey);
  } catch (error) {
    throw namingSource(source, error);
  }
}
