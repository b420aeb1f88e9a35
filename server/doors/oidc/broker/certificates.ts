import { X509Certificate } from 'node:crypto';
import { nameOf, refuseWeakKey } from '../../../brokers/certificates.js';
import { OperatorError } from '../../../platform/errors.js';
import { decodeText } from '../../../platform/files.js';
import { isSamePublicKey } from '../../../platform/key-objects.js';

const MAX_CHAIN_LENGTH = 6;
/** Key usage, subject alternative name, basic constraints, certificate policies and extended key usage. */
const UNDERSTOOD_EXTENSIONS = ['2.5.29.15', '2.5.29.17', '2.5.29.19', '2.5.29.32', '2.5.29.37'];

/** Node does not show extensions, and this library is slow to load. */
async function loadX509(): Promise<typeof import('@peculiar/x509')> {
  await import('reflect-metadata');
  return import('@peculiar/x509');
}

/** A certificate's key usage, in the terms of a JWK's `key_ops`. */
export async function keyOperationsOf(certificate: X509Certificate): Promise<string[]> {
  const { X509Certificate: Parsed, KeyUsagesExtension, KeyUsageFlags: flags } = await loadX509();
  const usages = new Parsed(certificate.toString()).getExtension(KeyUsagesExtension)?.usages ?? 0;
  const signs = usages & (flags.digitalSignature | flags.nonRepudiation);
  const encrypts = usages & (flags.keyEncipherment | flags.dataEncipherment | flags.keyAgreement);
  // Usage that permits both says no more than none.
  return signs && !encrypts ? ['verify'] : encrypts && !signs ? ['encrypt'] : [];
}

export function readRootCertificate(content: string | Uint8Array): X509Certificate {
  const bytes = Buffer.from(content);
  try {
    if (bytes[0] === 0x30) return new X509Certificate(bytes);
    const text = decodeText(bytes, 'The root');
    if (text.split('-----BEGIN ').length === 2) return new X509Certificate(text);
  } catch {
    // The message below covers both.
  }
  throw new OperatorError('--trust-root must hold one certificate. Ask the broker for its root as PEM or DER.');
}

function broken(fault: string): OperatorError {
  return new OperatorError(
    `The entity statement's x5c chain is not trusted: ${fault}. Check the root with the broker, or use --fingerprint.`,
  );
}

function readChain(x5c: unknown): [X509Certificate, ...X509Certificate[]] {
  if (!Array.isArray(x5c) || x5c.length === 0) throw broken('neither its header nor its signing key has one');
  if (x5c.length > MAX_CHAIN_LENGTH) throw broken(`it has more than ${MAX_CHAIN_LENGTH} certificates`);
  try {
    return x5c.map((der: string) => new X509Certificate(Buffer.from(der, 'base64'))) as [X509Certificate];
  } catch {
    throw broken('a certificate in it is damaged');
  }
}

/** Checks an `x5c` chain up to the pinned root, and returns its first certificate. */
export async function verifyChain(x5c: unknown, root: X509Certificate, now: Date): Promise<X509Certificate> {
  const { X509Certificate: Parsed, BasicConstraintsExtension } = await loadX509();
  const sent = readChain(x5c);
  const path = [...sent.filter(({ publicKey }) => !isSamePublicKey(publicKey, root.publicKey)), root];
  // Anyone can put the root's key in a certificate, but only its owner can then sign the statement.
  const [leaf = root] = isSamePublicKey(sent[0].publicKey, root.publicKey) ? [root] : path;

  for (const [depth, certificate] of path.entries()) {
    const name = nameOf(certificate);
    const parsed = new Parsed(certificate.toString());
    refuseWeakKey(certificate.publicKey, `The key of the certificate ${name}`);
    if (now < parsed.notBefore || now > parsed.notAfter) throw broken(`${name} has expired or is not yet valid`);
    if (parsed.extensions.some(({ critical, type }) => critical && !UNDERSTOOD_EXTENSIONS.includes(type))) {
      throw broken(`${name} has a critical extension that we cannot check`);
    }
    const maxBelow = parsed.getExtension(BasicConstraintsExtension)?.pathLength ?? Infinity;
    if (depth > 0 && (!certificate.ca || depth - 1 > maxBelow)) throw broken(`${name} may not issue this chain`);

    const issuer = path[depth + 1];
    if (!issuer) break;
    if (certificate.issuer !== issuer.subject || !certificate.verify(issuer.publicKey)) {
      throw broken(`${name} was not issued by ${issuer === root ? 'the pinned root ' : ''}${nameOf(issuer)}`);
    }
    const { hash } = parsed.signatureAlgorithm as { hash?: { name?: string } };
    if (!/^SHA-(256|384|512)$/.test(hash?.name ?? '')) throw broken(`${name} is not signed with SHA-256 or stronger`);
  }
  return leaf;
}
