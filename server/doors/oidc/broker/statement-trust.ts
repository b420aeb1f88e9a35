import { createPublicKey } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { isSamePublicKey } from '../../../platform/key-objects.js';
import type { BrokerKey } from './broker.js';
import { readRootCertificate, verifyChain } from './certificates.js';
import { readStatement, type ReadStatement, type Statement } from './entity-statement.js';
import { isSameKey } from './public-keys.js';
import type { KeySource } from './registration.js';
import { checkTimes, distrust, signerOf } from './signed-document.js';

const MAX_WITHDRAWN_KEYS = 100;

/** What the next statement is judged by. */
export interface StatementChain {
  statement: Statement;
  /** The certificate of `--trust-root`, as PEM. */
  root?: string;
  /** Thumbprints of federation keys that the broker has dropped. Their certificates may still be valid. */
  withdrawnKeys?: string[];
}

async function ownSigner({ document, statement }: ReadStatement): Promise<BrokerKey> {
  const signer = await signerOf(document, statement.federationKeys);
  if (!signer) throw distrust(document.name, 'has a signature that none of its own keys verifies');
  return signer;
}

function chainOf({ document }: ReadStatement, signer: BrokerKey): unknown {
  const published = document.claims.jwks.keys.filter(({ x5c }) => x5c);
  const ownEntry = published.find(({ kid, n, x }) => kid === signer.kid || (n ?? x) === (signer.n ?? signer.x));
  return document.header.x5c ?? ownEntry?.x5c;
}

async function checkRoot(read: ReadStatement, signer: BrokerKey, root: string, now: Date): Promise<void> {
  const leaf = await verifyChain(chainOf(read, signer), readRootCertificate(root), now);
  if (!isSamePublicKey(leaf.publicKey, createPublicKey({ format: 'jwk', key: signer }))) {
    throw distrust(read.document.name, 'is not signed with the key of its x5c certificate');
  }
}

/** The statement under the fingerprint that was checked, so that the operator is shown that one. */
function withFingerprint({ document, statement, fingerprints }: ReadStatement, fingerprint?: string): Statement {
  if (!fingerprint) return statement;
  if (fingerprints.includes(fingerprint)) return { ...statement, fingerprint };
  throw distrust(
    document.name,
    `has the SHA-256 fingerprint ${statement.fingerprint}, not ${fingerprint}`,
    "Check the fingerprint with the broker's contact person. If the broker signs its statement anew at each fetch, " +
      'ask for a copy and give that file with --trust-statement',
  );
}

/** The copy only lends its keys, so it may have expired on its way to the operator. */
async function checkAgainstCopy(
  read: ReadStatement,
  bytes: Uint8Array,
  fingerprint: string | undefined,
  now: Date,
): Promise<Statement> {
  const { document, statement } = read;
  const copy = await readStatement(bytes, 'The statement of --trust-statement');
  const trusted = withFingerprint(copy, fingerprint);
  await ownSigner(copy);
  const remedy = "Check the URL with the broker's contact person, and ask for a current copy";
  if (!(await signerOf(document, trusted.federationKeys))) {
    throw distrust(document.name, 'has a signature that no key listed in --trust-statement verifies', remedy);
  }
  if (statement.entityId !== trusted.entityId) {
    throw distrust(document.name, `is not about ${trusted.entityId}, as --trust-statement is`, remedy);
  }
  checkTimes(document, now, trusted.issuedAt);
  return statement;
}

/** The first statement: trusted for its fingerprint, its root or a copy, or because the operator handed it over. */
export async function trustFirstStatement(
  bytes: Uint8Array,
  { fingerprint, trustRoot, trustStatement }: KeySource,
  now: Date,
): Promise<StatementChain> {
  const read = await readStatement(bytes);
  const statement =
    trustStatement === undefined
      ? withFingerprint(read, fingerprint)
      : await checkAgainstCopy(read, Buffer.from(trustStatement), fingerprint, now);
  const root = trustRoot === undefined ? undefined : readRootCertificate(trustRoot).toString();
  if (root || trustStatement === undefined) {
    const signer = await ownSigner(read);
    if (root) await checkRoot(read, signer, root, now);
  }
  checkTimes(read.document, now);
  return { statement, root };
}

const VOUCH_ANEW =
  "Check it with the broker's contact person, then give brokers update its --fingerprint, or a copy as --trust-statement";

async function checkSuccession(read: ReadStatement, chain: StatementChain, now: Date): Promise<void> {
  const { document, statement } = read;
  if (await signerOf(document, chain.statement.federationKeys)) return;
  const signer = await signerOf(document, statement.federationKeys);
  if (!chain.root || !signer || !chainOf(read, signer)) {
    throw distrust(document.name, 'has a signature that no key of the last trusted statement verifies', VOUCH_ANEW);
  }
  if (chain.withdrawnKeys?.includes(await calculateJwkThumbprint(signer))) {
    throw distrust(document.name, 'is signed with a key that the broker has withdrawn', VOUCH_ANEW);
  }
  await checkRoot(read, signer, chain.root, now);
}

async function withdrawnBy(next: Statement, { statement, withdrawnKeys = [] }: StatementChain): Promise<string[]> {
  const dropped = statement.federationKeys.filter((old) => !next.federationKeys.some((key) => isSameKey(key, old)));
  const thumbprints = await Promise.all(dropped.map((key) => calculateJwkThumbprint(key)));
  return [...withdrawnKeys, ...thumbprints].slice(-MAX_WITHDRAWN_KEYS);
}

/** A later statement: signed with a key that the last trusted one listed, or with a new one under the pinned root. */
export async function trustNextStatement(bytes: Uint8Array, chain: StatementChain, now: Date): Promise<StatementChain> {
  const { statement: trusted, root } = chain;
  const read = await readStatement(bytes);
  const { document } = read;
  // The trusted one itself may have been signed with a key that it no longer lists.
  const isSame = read.fingerprints.includes(trusted.fingerprint);
  if (!isSame) await checkSuccession(read, chain, now);
  const statement = withFingerprint(read, isSame ? trusted.fingerprint : undefined);
  if (statement.entityId !== trusted.entityId) {
    throw distrust(document.name, `is not about ${trusted.entityId}`, VOUCH_ANEW);
  }
  checkTimes(document, now, trusted.issuedAt);
  return root ? { statement, root, withdrawnKeys: await withdrawnBy(statement, chain) } : { statement };
}
