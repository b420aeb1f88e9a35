// One service provider, from a file or a URL that may describe many.
import { X509Certificate } from 'node:crypto';
import { MAX_DOCUMENT_BYTES } from '../../../../brokers/fetch-document.js';
import type { Config } from '../../../../platform/config.js';
import { OperatorError } from '../../../../platform/errors.js';
import { readOperatorFile } from '../../../../platform/files.js';
import { isCurrent } from '../../certificates.js';
import type { SamlMetadata } from '../broker.js';
import { Fault, namingSource, Unlisted } from '../fault.js';
import { NO_SERVICE, readBrokerMetadata, severalServices } from '../metadata.js';
import { quoted } from '../wording.js';
import type { Catalogue, Edition, Outcome } from './catalogue.js';
import { MAX_METADATA_BYTES, openDocument, openUrl } from './shelf.js';

export interface Choice {
  entityId?: string;
  /** PEM, of `--metadata-cert`. */
  certificates?: string[];
  mayLackSigningKey?: boolean;
}

export interface Service {
  metadata: SamlMetadata;
  edition: Edition;
  cacheMs?: number;
}

function currentOnes(pems: string[] = [], now: Date): string[] {
  const current = pems.filter((pem) => isCurrent(new X509Certificate(pem), now));
  if (current.length > 0 || pems.length === 0) return current;
  throw new OperatorError(
    "The certificate of --metadata-cert has expired or is not yet valid. Ask the metadata's publisher for its current one.",
  );
}

function notListed(entityId: string): Fault {
  return new Fault(
    `has no service provider with the entity ID ${quoted(entityId)}`,
    'Check --entity-id, which is compared exactly, or ask the publisher whether the service has been withdrawn.',
  );
}

function entryOf({ entries }: Catalogue, wanted: string | undefined): NonNullable<ReturnType<typeof entries.get>> {
  if (wanted === undefined && entries.size > 1) throw severalServices(entries.size);
  const [only = ''] = entries.keys();
  const entry = entries.get(wanted ?? only);
  if (entry?.count === 1) return entry;
  if (entry) throw new Fault(`describes ${quoted(wanted ?? only)} ${entry.count} times`, 'Tell its publisher.');
  if (wanted === undefined) throw new Fault(...NO_SERVICE);
  throw notListed(wanted);
}

function refuseUnlisted(outcome: Outcome, url: string, { entityId }: Choice, now: Date): void {
  if ('fault' in outcome || !outcome.isAggregate || entityId === undefined || outcome.entries.has(entityId)) return;
  const { edition } = outcome;
  const hasExpired = edition.validUntil !== undefined && new Date(edition.validUntil) <= now;
  if (!hasExpired) throw new Unlisted(`${url} ${notListed(entityId).message}`, edition);
}

function pick(outcome: Outcome, source: string, choice: Choice, now: Date): Service {
  if ('fault' in outcome) throw new OperatorError(`${source} ${outcome.fault}`);
  try {
    const { start, end, cacheMs } = entryOf(outcome, choice.entityId);
    const name = outcome.entries.size > 1 ? `The entry of ${quoted(choice.entityId ?? '')} in ${source}` : source;
    const metadata = readBrokerMetadata(outcome.xml.subarray(start, end), name, now, choice);
    return { metadata, edition: outcome.edition, cacheMs };
  } catch (error) {
    throw namingSource(source, error);
  }
}

export async function serviceInFile(path: string, choice: Choice, now: Date): Promise<SamlMetadata> {
  const certificates = currentOnes(choice.certificates, now);
  const bytes = await readOperatorFile(path, MAX_METADATA_BYTES);
  const isPlain = choice.entityId === undefined && certificates.length === 0 && bytes.length <= MAX_DOCUMENT_BYTES;
  if (isPlain) return readBrokerMetadata(bytes, path, now, choice);
  return pick(await openDocument(path, { bytes, certificates }), path, choice, now).metadata;
}

export async function serviceAtUrl(url: string, choice: Choice, config: Config, now: Date): Promise<Service> {
  const certificates = currentOnes(choice.certificates, now);
  if (certificates.length === 0) {
    throw new OperatorError(
      'A URL alone does not prove whose metadata it serves. Add --metadata-cert with the certificate that signs it, ' +
        "from the publisher's contact person.",
    );
  }
  const outcome = await openUrl(url, certificates, config);
  refuseUnlisted(outcome, url, choice, now);
  return pick(outcome, url, choice, now);
}
