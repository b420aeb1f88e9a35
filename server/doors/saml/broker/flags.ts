import type { KindFlags } from '../../../brokers/kind.js';
import { readSourceFile } from '../../../brokers/sources.js';
import { ASSERTION_ENCRYPTIONS } from './broker.js';

export const flags: KindFlags = {
  source: {
    '--saml-metadata <file>': "a SAML broker's metadata to pin",
  },
  options: {
    '--assertion-encryption <cipher>': `${ASSERTION_ENCRYPTIONS.join(', ')}; default: the first`,
    '--sign-assertion': "also sign the assertion; default: the metadata's WantAssertionsSigned",
  },

  async read({ samlMetadata: path }: { samlMetadata?: string }, { now, save }) {
    if (path === undefined) return save({});
    const { readBrokerMetadata } = await import('./metadata.js');
    return save({ samlMetadata: readBrokerMetadata(await readSourceFile(path), path, now) });
  },
};
