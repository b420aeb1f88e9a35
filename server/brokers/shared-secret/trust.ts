import { OperatorError } from '../../platform/errors.js';
import type { TrustContext } from '../kind.js';
import type { SecretSource } from './registration.js';
import { openSecret, sealSecret } from './secrets.js';

interface StoredSecret {
  version: string;
  sealed: string;
  /** ISO 8601. */
  addedAt: string;
  isShort: boolean;
}

export interface SecretTrust {
  mechanism: 'shared-secret';
  /** The oldest is first. */
  secrets: StoredSecret[];
}

/** How a protocol turns a secret's text into bytes. */
export type TextEncoding = 'latin1' | 'utf8';

export const SOUND_SECRET_BYTES = 16;
const MAX_VERSIONS = 2;
const FIRST_VERSION = '0001';

/** No message here may quote the secret. */
function keyOf(text: string, format: SecretSource['secretFormat'], encoding: TextEncoding): Buffer {
  if (!text) throw new OperatorError('--secret-file is empty. Put the secret in it.');
  if (format === 'hex') {
    // Banks hand a key out in two parts, which people save on two lines.
    const digits = text.replace(/\s/g, '');
    if (/^([0-9a-f]{2})+$/i.test(digits)) return Buffer.from(digits, 'hex');
    throw new OperatorError(
      '--secret-file does not hold pairs of hexadecimal digits. Leave only the key in it, or leave out --secret-format.',
    );
  }
  if (/[\p{C}\p{Zl}\p{Zp}]/u.test(text)) {
    throw new OperatorError('--secret-file has several lines or an invisible character. Leave only the secret in it.');
  }
  const key = Buffer.from(text, encoding);
  if (key.toString(encoding) === text) return key;
  throw new OperatorError(
    '--secret-file has a character outside ISO-8859-1. Give its bytes as hexadecimal digits, with --secret-format hex.',
  );
}

const versionsOf = (secrets: StoredSecret[]): string => secrets.map(({ version }) => version).join(' and ');

/** An operator who replaces a leaked secret must not end up with it still in use beside the new one. */
function defaultVersion(stored: StoredSecret[]): string {
  if (stored.length === 0 || stored.some(({ version }) => version === FIRST_VERSION)) return FIRST_VERSION;
  throw new OperatorError(
    `The broker's secret has the version ${versionsOf(stored)}. Say with --secret-version which to replace or add.`,
  );
}

async function withSecret(
  stored: StoredSecret[],
  key: Buffer,
  version: string,
  { sealer, id, now }: TrustContext,
): Promise<StoredSecret[]> {
  const same = stored.find((secret) => secret.version === version);
  if (same && key.equals(await openSecret(sealer, id, same.sealed))) return stored;
  const sealed = await sealSecret(sealer, id, key);
  const added = { version, sealed, addedAt: now.toISOString(), isShort: key.length < SOUND_SECRET_BYTES };
  return [...stored.filter((secret) => secret !== same), added];
}

export async function establishSecrets(
  { secretFile, secretFormat, secretVersion, retireSecretVersion: retired }: SecretSource,
  encoding: TextEncoding,
  context: TrustContext,
  old?: SecretTrust,
): Promise<SecretTrust> {
  const stored = old?.secrets ?? [];
  let secrets = stored;
  if (secretFile !== undefined) {
    const key = keyOf(secretFile, secretFormat, encoding);
    secrets = await withSecret(stored, key, secretVersion ?? defaultVersion(stored), context);
  } else if (!retired || !old || secretFormat || secretVersion) {
    throw new OperatorError('No secret was given. Give --secret-file.');
  } else if (!stored.some(({ version }) => version === retired)) {
    throw new OperatorError(`The broker has no secret of version ${retired}. It has ${versionsOf(stored)}.`);
  }

  const kept = secrets.filter(({ version }) => version !== retired).slice(-MAX_VERSIONS);
  if (kept.length === 0) {
    throw new OperatorError(
      `Version ${retired} is the broker's only secret. Add another first, or suspend the broker.`,
    );
  }
  const isUnchanged = old && secrets === stored && kept.length === stored.length;
  return isUnchanged ? old : { mechanism: 'shared-secret', secrets: kept };
}
