import { NS } from '../names.js';
import { attribute, children, parseBoolean, textOf, type Element } from '../xml-reading.js';
import type { AttributeService } from './broker.js';

function readService(service: Element): AttributeService {
  const requested = children(service, NS.metadata, 'RequestedAttribute').map((each) => ({
    uri: attribute(each, 'Name') ?? '',
    values: children(each, NS.assertion, 'AttributeValue').map((value) => textOf(value)?.normalize('NFC') ?? ''),
  }));
  return { index: attribute(service, 'index') ?? '', requested };
}

/** The default one comes first, as SAML Metadata 2.2.3 picks it. It refuses nothing, because most brokers need none. */
export function attributeServicesOf(role: Element): AttributeService[] | undefined {
  const services = children(role, NS.metadata, 'AttributeConsumingService');
  const ordered = [true, undefined, false].flatMap((isDefault) =>
    services.filter((service) => parseBoolean(attribute(service, 'isDefault') ?? '') === isDefault),
  );
  return ordered.length > 0 ? ordered.map(readService) : undefined;
}
