import { severalSources } from '../../../brokers/choose-kind.js';
import { flagOf } from '../../../brokers/flag-names.js';
import type { Members, ReadContext } from '../../../brokers/kind.js';
import { isUrl, readSourceFile } from '../../../brokers/sources.js';
import type { BrokerKey } from './broker.js';
import { readClientCertificates } from './client-certificates.js';
import { readKeyFile } from './key-files.js';
import { saveGeneratedKeys } from './key-output.js';
import type { KeyUse } from './public-keys.js';

interface SourceFlags {
  jwks?: string[];
  signingKey?: string[];
  encryptionKey?: string[];
  generateKeys?: string;
  entityStatement?: string;
  fingerprint?: string;
  trustRoot?: string;
  trustStatement?: string;
  jwksUri?: string;
  allowDeprecatedJwksUri?: boolean;
  tlsClientCert?: string[];
}

type Note = (text: string) => void;

const readFile = (path: string): Promise<Buffer> => readSourceFile(path, 'Download it, or use --entity-statement');

function refuseSeveralSources(flags: SourceFlags): void {
  const pinned = (['jwks', 'signingKey', 'encryptionKey'] as const).filter((name) => flags[name]).slice(0, 1);
  const others = (['generateKeys', 'entityStatement', 'jwksUri'] as const).filter((name) => flags[name]);
  const given = [...pinned, ...others].map((name) => flagOf(name));
  if (given.length > 1) throw severalSources(given);
}

async function readKeyFiles(note: Note, paths: string[] = [], use?: KeyUse): Promise<BrokerKey[]> {
  const all: BrokerKey[] = [];
  for (const path of paths) {
    const { keys, skipped } = await readKeyFile(await readFile(path), path, use);
    for (const warning of skipped) note(`Warning: ${warning}`);
    all.push(...keys);
  }
  return all;
}

async function readPinnedKeys(flags: SourceFlags, note: Note): Promise<object | undefined> {
  const keys = [
    ...(await readKeyFiles(note, flags.jwks)),
    ...(await readKeyFiles(note, flags.signingKey, 'sig')),
    ...(await readKeyFiles(note, flags.encryptionKey, 'enc')),
  ];
  return keys.length > 0 ? { keys } : undefined;
}

export async function readSources<Saved>(flags: SourceFlags, context: ReadContext<Saved>): Promise<Saved> {
  refuseSeveralSources(flags);
  const { entityStatement: statement, fingerprint, trustRoot, jwksUri, allowDeprecatedJwksUri, generateKeys } = flags;
  const jwks = await readPinnedKeys(flags, context.note);
  const source: Members = { fingerprint, jwksUri, allowDeprecatedJwksUri, jwks };
  if (statement !== undefined) source.entityStatement = isUrl(statement) ? statement : await readFile(statement);
  if (trustRoot !== undefined) source.trustRoot = await readFile(trustRoot);
  if (flags.trustStatement !== undefined) source.trustStatement = await readFile(flags.trustStatement);
  // An option and no source, but what is stored is the files' content.
  if (flags.tlsClientCert) source.tlsClientCerts = await readClientCertificates(flags.tlsClientCert, context);
  if (generateKeys === undefined) return context.save(source, { isPartial: !flags.jwks });
  if (context.known.jwks) throw severalSources(['--jwks', '--generate-keys']);
  return saveGeneratedKeys(generateKeys, { ...context, save: (keys) => context.save({ ...source, ...keys }) });
}
