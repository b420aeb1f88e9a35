import { X509Certificate, type KeyObject } from 'node:crypto';
import { MAX_RSA_BITS, MIN_RSA_BITS } from '../ftn/profile.js';
import { OperatorError } from '../platform/errors.js';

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

export const nameOf = ({ subject }: X509Certificate): string => `"${(subject ?? '').replaceAll('\n', ', ')}"`;

/** The SHA-256 of a PEM certificate, in hexadecimal. */
export function fingerprintOf(pem: string): string {
  return new X509Certificate(pem).fingerprint256.replaceAll(':', '').toLowerCase();
}
