import {
  createPrivateKey,
  createPublicKey,
  sign,
  verify,
  X509Certificate,
  type JsonWebKey,
  type KeyObject,
} from 'node:crypto';
import { MAX_RSA_BITS, MIN_RSA_BITS } from '../ftn/profile.js';
import { OperatorError, unlessItThrows } from '../platform/errors.js';
import { decodeText, readOperatorFile } from '../platform/files.js';

const MAX_FILE_BYTES = 64 * 1024;
const DER_SEQUENCE = 0x30;

interface Contents {
  keys: KeyObject[];
  certificates: X509Certificate[];
  hasPublicKey?: boolean;
}

// Parsers' own messages are never passed on: they can quote the key.
const damaged = (path: string, what: string): OperatorError =>
  new OperatorError(`${path} holds ${what} that is damaged or cut short. Export it again.`);

function readDer(key: Buffer): Contents | undefined {
  if (key[0] !== DER_SEQUENCE) return undefined;
  const certificate = unlessItThrows(() => new X509Certificate(key));
  if (certificate) return { keys: [], certificates: [certificate] };
  const [privateKey] = (['pkcs8', 'pkcs1', 'sec1'] as const).flatMap(
    (type) => unlessItThrows(() => createPrivateKey({ key, format: 'der', type })) ?? [],
  );
  return privateKey && { keys: [privateKey], certificates: [] };
}

function readJson(text: string, path: string): Contents {
  const parsed = unlessItThrows(() => JSON.parse(text) as { keys?: unknown });
  if (!parsed) throw new OperatorError(`${path} is not valid JSON. Save the JWK whole, with no other text around it.`);
  const jwks = [Array.isArray(parsed.keys) ? parsed.keys : parsed].flat() as (JsonWebKey | null)[];
  const keys = jwks.flatMap((key) => {
    if (!key?.d) return [];
    const privateKey = unlessItThrows(() => createPrivateKey({ key, format: 'jwk' }));
    if (!privateKey) throw damaged(path, 'a JWK');
    return privateKey;
  });
  return { keys, certificates: [], hasPublicKey: jwks.some((key) => key?.kty) };
}

function readPem(text: string, path: string): Contents {
  if (/ENCRYPTED PRIVATE KEY|Proc-Type: *4,ENCRYPTED/.test(text)) {
    throw new OperatorError(
      `The key in ${path} is protected by a passphrase. Pass it decrypted: openssl pkey -in FILE | ftn-idp keys import /dev/stdin`,
    );
  }
  const contents: Contents = { keys: [], certificates: [], hasPublicKey: text.includes('PUBLIC KEY-----') };
  for (const [, label, body = ''] of text.matchAll(/-----BEGIN ((?:\w+ )?PRIVATE KEY|CERTIFICATE)-----([^-]*)/g)) {
    // The base64 decoder skips the indentation and line breaks that mail and editors add.
    const block = readDer(Buffer.from(body, 'base64'));
    if (!block) throw damaged(path, label === 'CERTIFICATE' ? 'a certificate' : 'a key');
    contents.keys.push(...block.keys);
    contents.certificates.push(...block.certificates);
  }
  return contents;
}

async function readContents(path: string): Promise<Contents> {
  const bytes = await readOperatorFile(path, MAX_FILE_BYTES);
  const der = readDer(bytes);
  if (der) return der;
  if (bytes[0] === DER_SEQUENCE && bytes[1] === 0x82) {
    throw new OperatorError(
      `${path} is binary, but not a plain key or certificate. Convert a PKCS #12 file with: openssl pkcs12 -in FILE -nodes`,
    );
  }
  const text = decodeText(bytes, path);
  return /^[{[]|"kty"/.test(text) ? readJson(text, path) : readPem(text, path);
}

/** `subject` begins the sentence that says why. */
export function refuseUnfitPublicKey(key: KeyObject, subject: string): void {
  const { modulusLength: bits = 0, publicExponent = 0n, namedCurve } = key.asymmetricKeyDetails ?? {};
  const isRsa = key.asymmetricKeyType === 'rsa';
  if (isRsa ? bits < MIN_RSA_BITS || bits > MAX_RSA_BITS : namedCurve !== 'prime256v1') {
    const kind = isRsa ? `RSA of ${bits} bits` : (namedCurve ?? key.asymmetricKeyType);
    throw new OperatorError(
      `${subject} is ${kind}. Give an RSA key of ${MIN_RSA_BITS} to ${MAX_RSA_BITS} bits, or an EC key on P-256.`,
    );
  }
  if (isRsa && publicExponent < 65537n) {
    throw new OperatorError(`${subject} has the weak exponent ${publicExponent}. Make one with 65537.`);
  }
}

function refuseUnfit(key: KeyObject, path: string): void {
  refuseUnfitPublicKey(key, `The key in ${path}`);
  const probe = Buffer.from('probe');
  if (!unlessItThrows(() => verify('sha256', probe, createPublicKey(key), sign('sha256', probe, key)))) {
    throw damaged(path, 'a key');
  }
}

function certificateFor(key: KeyObject, certificates: X509Certificate[], path: string, now: Date): string {
  const certificate = certificates.find((each) => each.checkPrivateKey(key));
  if (!certificate) {
    throw new OperatorError(`${path} has no certificate for this key. Give the certificate that was issued for it.`);
  }
  if (new Date(certificate.validTo) <= now) {
    throw new OperatorError(`The certificate in ${path} expired on ${certificate.validTo}. Get a new one.`);
  }
  return certificate.toString();
}

export async function readCertificateFile(path: string): Promise<X509Certificate[]> {
  const { certificates } = await readContents(path);
  if (certificates.length > 0) return certificates;
  throw new OperatorError(`${path} holds no certificate. Give the one that the CA issued, as PEM or DER.`);
}

/** Reads one private key from PEM, DER or JWK, and for `withCertificate` its certificate from there or another file. */
export async function readKeyFile(
  path: string,
  options: { now: Date; withCertificate?: boolean; certificatePath?: string },
): Promise<{ privateKey: KeyObject; certificate?: string }> {
  const { keys, certificates, hasPublicKey } = await readContents(path);
  const [privateKey] = keys;
  if (!privateKey) {
    const found = hasPublicKey ? 'only a public key' : certificates.length > 0 ? 'only a certificate' : 'no key';
    throw new OperatorError(`${path} holds ${found}. Give the private key, as PEM or JWK.`);
  }
  if (keys.length > 1) throw new OperatorError(`${path} holds ${keys.length} private keys. Give one at a time.`);
  refuseUnfit(privateKey, path);

  const { certificatePath, withCertificate, now } = options;
  if (!certificatePath && !(withCertificate && certificates.length > 0)) return { privateKey };
  const candidates = certificatePath ? (await readContents(certificatePath)).certificates : certificates;
  return { privateKey, certificate: certificateFor(privateKey, candidates, certificatePath ?? path, now) };
}
