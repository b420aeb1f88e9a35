// The service providers of a metadata document by entity ID, in a form that passes between threads without copying.
import { DAY, HOUR, MINUTE, SECOND } from '../../../../platform/clock.js';
import { NS } from '../../names.js';
import { attribute, children, decodeXml, parseTime, type Element } from '../../xml-reading.js';
import { Fault } from '../fault.js';
import { NOT_XML, serviceProvidersIn } from '../metadata.js';
import { cutIntoPieces, unsignedParts } from './pieces.js';
import { signedParts } from './signature.js';

/** What tells a document from an earlier one. Both are the root's, in ISO 8601. */
export interface Edition {
  createdAt?: string;
  validUntil?: string;
}

interface Entry {
  /** In `xml`: the entity within its groups, as a document of its own. */
  start: number;
  end: number;
  cacheMs?: number;
  /** How many service providers have this entity ID. */
  count: number;
}

export interface Catalogue {
  xml: Uint8Array<ArrayBuffer>;
  entries: Map<string, Entry>;
  edition: Edition;
  /** The root is an `EntitiesDescriptor`. */
  isAggregate: boolean;
}

export interface Order {
  bytes: Uint8Array;
  /** PEM. When there are any, one of them must have signed the document. */
  certificates: string[];
}

/** A fault is text, because an error's class does not pass between threads. */
export type Outcome = Catalogue | { fault: string };

const PUBLICATION = 'urn:oasis:names:tc:SAML:metadata:rpi';
const DURATION = /^P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;
const DURATION_UNITS = [365 * DAY, 30 * DAY, DAY, HOUR, MINUTE, SECOND];

/** The shortest `cacheDuration` on the way to the entity. It only hastens a refresh, so a malformed one is ignored. */
function cacheMsOf(path: Element[]): number | undefined {
  const durations = path.flatMap((element) => {
    const match = DURATION.exec(attribute(element, 'cacheDuration') ?? '');
    return match ? DURATION_UNITS.reduce((sum, unit, index) => sum + unit * Number(match[index + 1] ?? 0), 0) : [];
  });
  return durations.length > 0 ? Math.min(...durations) : undefined;
}

function timeOf(element: Element | undefined, name: string): string | undefined {
  return parseTime(attribute(element, name) ?? '')?.toISOString();
}

function creationOf(root: Element): string | undefined {
  const extensions = children(root, NS.metadata, 'Extensions');
  return timeOf(extensions.flatMap((one) => children(one, PUBLICATION, 'PublicationInfo'))[0], 'creationInstant');
}

function build({ bytes, certificates }: Order): Catalogue {
  const text = decodeXml(bytes) ?? Buffer.from(bytes).toString('latin1').trim();
  if (!text.startsWith('<')) throw new Fault(...NOT_XML);
  const pieces = cutIntoPieces(text);
  const entries = new Map<string, Entry>();
  const edition: Edition = {};
  const kept: Buffer[] = [];
  let size = 0;
  for (const { root, xml } of certificates.length > 0 ? signedParts(pieces, certificates) : unsignedParts(pieces)) {
    edition.validUntil ??= timeOf(root, 'validUntil');
    edition.createdAt ??= creationOf(root);
    const [path] = serviceProvidersIn(root);
    if (!path) continue;
    const entityId = attribute(path.at(-2), 'entityID') ?? '';
    const document = Buffer.from(xml);
    const count = (entries.get(entityId)?.count ?? 0) + 1;
    entries.set(entityId, { start: size, end: size + document.length, cacheMs: cacheMsOf(path), count });
    kept.push(document);
    size += document.length;
  }
  // Of its own memory: a small Buffer shares a pool, which cannot be handed to another thread.
  const xml = new Uint8Array(size);
  kept.reduce((offset, document) => offset + document.copy(xml, offset), 0);
  return { xml, entries, edition, isAggregate: pieces[0]?.name === 'EntitiesDescriptor' };
}

export function catalogueOf(order: Order): Outcome {
  try {
    return build(order);
  } catch (error) {
    if (error instanceof Fault) return { fault: error.message };
    throw error;
  }
}
