import { open, rm } from 'node:fs/promises';
import type { BrokerKey } from '../../../brokers/broker.js';
import type { BrokerChanges } from '../../../brokers/brokers.js';
import { MAX_DOCUMENT_BYTES } from '../../../brokers/fetch-document.js';
import { generateBrokerKeys } from '../../../brokers/generate-keys.js';
import { readKeyFile } from './key-files.js';
import type { KeyUse } from './public-keys.js';
import { flagOf } from '../../../brokers/registration.js';
import { isUrl } from './trust.js';
import { KEY_ENCRYPTION_ALGORITHMS } from '../../../ftn/profile.js';
import { codeOf, messageOf, OperatorError } from '../../../platform/errors.js';
import { readOperatorFile } from '../../../platform/files.js';
import type { SourceFlags } from '../../../cli/brokers/flags.js';
import { printNote } from '../../../cli/output.js';

function readSourceFile(path: string): Promise<Buffer> {
  if (isUrl(path)) {
    throw new OperatorError(`${path} is a URL, but a file is needed to pin. Download it, or use --entity-statement.`);
  }
  return readOperatorFile(path, MAX_DOCUMENT_BYTES);
}

function refuseSeveralSources(flags: SourceFlags): void {
  const pinned = (['jwks', 'signingKey', 'encryptionKey'] as const).filter((name) => flags[name]).slice(0, 1);
  const others = (['generateKeys', 'entityStatement', 'jwksUri', 'samlMetadata'] as const).filter(
    (name) => flags[name],
  );
  const given = [...pinned, ...others].map(flagOf);
  if (given.length > 1)
    throw new OperatorError(`A broker's keys come from one source. Give only one of ${given.join(' and ')}.`);
}

async function readKeyFiles(paths: string[] = [], use?: KeyUse): Promise<BrokerKey[]> {
  const all: BrokerKey[] = [];
  for (const path of paths) {
    const { keys, skipped } = await readKeyFile(await readSourceFile(path), path, use);
    for (const note of skipped) printNote(`Warning: ${note}`);
    all.push(...keys);
  }
  return all;
}

async function readPinnedKeys(flags: SourceFlags): Promise<BrokerChanges['jwks']> {
  const keys = [
    ...(await readKeyFiles(flags.jwks)),
    ...(await readKeyFiles(flags.signingKey, 'sig')),
    ...(await readKeyFiles(flags.encryptionKey, 'enc')),
  ];
  return keys.length > 0 ? { keys } : undefined;
}

/** Reads the files that the flags name. */
export async function sourceFrom(flags: SourceFlags, now: Date): Promise<BrokerChanges> {
  refuseSeveralSources(flags);
  const { entityStatement: statement, fingerprint, trustRoot, jwksUri, allowDeprecatedJwksUri, samlMetadata } = flags;
  const source: BrokerChanges = {
    fingerprint,
    jwksUri,
    allowDeprecatedJwksUri,
    jwks: await readPinnedKeys(flags),
  };
  if (statement !== undefined) source.entityStatement = isUrl(statement) ? statement : await readSourceFile(statement);
  if (trustRoot !== undefined) source.trustRoot = await readSourceFile(trustRoot);
  if (flags.trustStatement !== undefined) source.trustStatement = await readSourceFile(flags.trustStatement);
  if (samlMetadata !== undefined) {
    const { readBrokerMetadata } = await import('../../saml/broker/metadata.js');
    source.samlMetadata = readBrokerMetadata(await readSourceFile(samlMetadata), samlMetadata, now);
  }
  return source;
}

/** Writes new private keys to `path`, and keeps the file only if `register` accepts their public halves. */
export async function withGeneratedKeys<Result>(
  path: string,
  encryptionAlg: string | undefined,
  register: (jwks: object) => Promise<Result>,
): Promise<Result> {
  const { privateJwks, publicJwks } = await generateBrokerKeys(
    KEY_ENCRYPTION_ALGORITHMS.find((name) => name === encryptionAlg),
  );
  const file = await open(path, 'wx', 0o600).catch((error: unknown) => {
    const reasons: Record<string, string> = { EEXIST: 'it already exists', ENOENT: 'its folder does not exist' };
    throw new OperatorError(
      `Cannot write the keys to ${path}: ${reasons[codeOf(error) ?? ''] ?? messageOf(error)}. Name another file.`,
    );
  });
  try {
    await file.writeFile(`${JSON.stringify(privateJwks, null, 2)}\n`);
    await file.sync();
    const result = await register(publicJwks);
    printNote(`The broker's private keys are in ${path}. Keep that file secret: there is no other copy.`);
    return result;
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    await file.close();
  }
}
