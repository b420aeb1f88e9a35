import type { KindFlags } from '../../../brokers/kind.js';
import { readSourceFile } from '../../../brokers/sources.js';
import { ASSERTION_ENCRYPTIONS, NAME_IDS } from './broker.js';

export const flags: KindFlags = {
  source: {
    '--saml-metadata <file>': "a SAML broker's metadata to pin",
  },
  options: {
    '--allow-unsigned-requests': 'accept unsigned login requests; answers still go to registered addresses only',
    '--name-id <format>': `${NAME_IDS.join(' or ')}, for a request that names no format; default: it must name transient`,
    '--assertion-encryption <cipher>': `${ASSERTION_ENCRYPTIONS.join(', ')}; default: the first`,
    '--sign-assertion': "also sign the assertion; default: the metadata's WantAssertionsSigned",
  },

  async read({ samlMetadata: path }: { samlMetadata?: string }, { now, save }) {
    if (path === undefined) return save({});
    const { readBrokerMetadata } = await import('./metadata.js');
    return save({ samlMetadata: readBrokerMetadata(await readSourceFile(path), path, now) });
  },
};
