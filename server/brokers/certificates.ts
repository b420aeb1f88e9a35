import { X509Certificate, type KeyObject } from 'node:crypto';
import { MAX_RSA_BITS, MIN_RSA_BITS } from '../ftn/profile.js';
import { OperatorError } from '../platform/errors.js';
import { isSamePublicKey } from '../platform/key-objects.js';

const MIN_RSA_EXPONENT = 65537n;

export function refuseWeakKey(key: KeyObject, label: string): void {
  const { modulusLength: bits = 0, publicExponent: exponent = 0n, namedCurve } = key.asymmetricKeyDetails ?? {};
  if (namedCurve && /^(prime256v1|secp384r1|secp521r1)$/.test(namedCurve)) return;
  const remedy = `Ask the broker for an RSA key of ${MIN_RSA_BITS} to ${MAX_RSA_BITS} bits with the exponent 65537.`;
  if (!key.asymmetricKeyType?.startsWith('rsa'))
    throw new OperatorError(`${label} is neither RSA nor on a curve that we accept. ${remedy}`);
  if (bits < MIN_RSA_BITS) throw new OperatorError(`${label} is too weak: it has ${bits} bits. ${remedy}`);
  if (bits > MAX_RSA_BITS) throw new OperatorError(`${label} is too large: it has ${bits} bits. ${remedy}`);
  if (exponent < MIN_RSA_EXPONENT || exponent % 2n === 0n || exponent >= 2n ** 64n) {
    throw new OperatorError(`${label} is too weak: its public exponent is not a safe one. ${remedy}`);
  }
}

/** A certificate often comes with its issuers, which must not be able to sign for the broker. */
export function withoutIssuers<Item extends KeyObject | X509Certificate>(items: Item[]): Item[] {
  const certificates = items.filter((item): item is Item & X509Certificate => item instanceof X509Certificate);
  const isIssuer = ({ publicKey }: X509Certificate): boolean =>
    certificates.some((other) => !isSamePublicKey(other.publicKey, publicKey) && other.verify(publicKey));
  return items.filter((item) => !(item instanceof X509Certificate && isIssuer(item)));
}

export const nameOf = ({ subject }: X509Certificate): string => `"${(subject ?? '').replaceAll('\n', ', ')}"`;

/** The SHA-256 of a PEM certificate, in hexadecimal. */
export function fingerprintOf(pem: string): string {
  return new X509Certificate(pem).fingerprint256.replaceAll(':', '').toLowerCase();
}
