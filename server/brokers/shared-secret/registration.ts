import { z } from 'zod';
import { readTextFile } from '../../platform/files.js';
import type { KindFlags } from '../kind.js';
import { distinct, flag, listOf, oneOf, text } from '../schema.js';

const MAX_FILE_BYTES = 4 * 1024;

const version = text.regex(/^\d{4}$/, 'must be four digits, such as 0001');

export const optionsSchema = z.object({
  returnPrefixes: listOf(text).transform(distinct).optional(),
  allowLegacyProtocol: flag.optional(),
});

export const sourceSchema = z.object({
  /** The file's text. */
  secretFile: text.optional(),
  secretFormat: oneOf(['text', 'hex']).optional(),
  secretVersion: version.optional(),
  retireSecretVersion: version.optional(),
});

export type SecretOptions = z.output<typeof optionsSchema>;
export type SecretSource = z.output<typeof sourceSchema>;

export const flags: KindFlags = {
  source: {
    '--secret-file <file>': 'a secret that is shared with the broker; needs --protocol',
    '--secret-format <format>': 'text, hex; default: the first',
    '--secret-version <version>': 'default: 0001; an update with another version keeps the latest one beside it',
    '--retire-secret-version <version>': 'forget the secret of this version, to end a change of key',
  },
  options: {
    '--return-prefix <url>...': 'an address under which answers may go',
    '--allow-legacy-protocol': 'accept in production that the answers are not encrypted',
  },
  lists: { returnPrefixes: '--return-prefix' },

  async read({ secretFile: path, secretFormat, secretVersion, retireSecretVersion }, { save }) {
    const secretFile = typeof path === 'string' ? await readTextFile(path, MAX_FILE_BYTES) : undefined;
    return save({ secretFile, secretFormat, secretVersion, retireSecretVersion });
  },
};
