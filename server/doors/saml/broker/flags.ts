import type { KindFlags } from '../../../brokers/kind.js';
import { isUrl, readSourceFile } from '../../../brokers/sources.js';
import { ASSERTION_ENCRYPTIONS, NAME_IDS } from './broker.js';

interface SourceFlags {
  samlMetadata?: string;
  entityId?: string;
  metadataCert?: string[];
}

async function readCertificates(paths: string[]): Promise<string[]> {
  const { readMetadataCertificates } = await import('./metadata-certificates.js');
  const files = await Promise.all(
    paths.map(async (path) => readMetadataCertificates(await readSourceFile(path), path)),
  );
  return [...new Set(files.flat())];
}

export const flags: KindFlags = {
  source: {
    '--saml-metadata <file|url>': "a SAML broker's metadata, or a federation's: a file to pin, or a URL to follow",
    '--entity-id <id>': 'the service to pick from metadata that describes several',
    '--metadata-cert <file>...': 'the certificate that must have signed the metadata; a URL needs it',
  },
  options: {
    '--allow-unsigned-requests': 'accept unsigned login requests; answers still go to registered addresses only',
    '--name-id <format>': `${NAME_IDS.join(' or ')}, for a request that names no format; default: it must name transient`,
    '--attributes-from-metadata': "release only what the metadata's RequestedAttributes name, as far as it is allowed",
    '--assertion-encryption <cipher>': `${ASSERTION_ENCRYPTIONS.join(', ')}; default: the first`,
    '--sign-assertion': "also sign the assertion; default: the metadata's WantAssertionsSigned",
  },

  examples: [
    '--id wiki --name Wiki --saml-metadata https://federation.example/metadata.xml \\\n' +
      '    --metadata-cert federation.crt --entity-id https://wiki.example/sp',
  ],

  async read({ samlMetadata: place, entityId, metadataCert: paths }: SourceFlags, { now, known, save }) {
    const certificates = paths && (await readCertificates(paths));
    if (place === undefined || isUrl(place)) return save({ samlMetadata: place, entityId, metadataCert: certificates });
    const { serviceInFile } = await import('./aggregate/service.js');
    const choice = { entityId, certificates, mayLackSigningKey: known.allowUnsignedRequests === true };
    return save({ samlMetadata: await serviceInFile(place, choice, now) });
  },
};
