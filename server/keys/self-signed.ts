import 'reflect-metadata';
import { KeyObject, webcrypto } from 'node:crypto';
import {
  BasicConstraintsExtension,
  KeyUsageFlags,
  KeyUsagesExtension,
  Name,
  Pkcs10CertificateRequestGenerator,
  X509CertificateGenerator,
} from '@peculiar/x509';
import { DAY, HOUR, later } from '../platform/clock.js';
import { OperatorError } from '../platform/errors.js';
import type { PrivateKey } from './private-key.js';
import { softwareKey } from './software-key.js';

/** Long, because a next key waits for as long as the active one serves. */
const VALIDITY_MS = 3650 * DAY;

const signingAlgorithm = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };

/** The names of a subject's parts, with the ASN.1 string that each must be. */
const PARTS: Record<string, { oid: string; isPrintable?: boolean }> = {
  C: { oid: '2.5.4.6', isPrintable: true },
  ST: { oid: '2.5.4.8' },
  L: { oid: '2.5.4.7' },
  O: { oid: '2.5.4.10' },
  OU: { oid: '2.5.4.11' },
  CN: { oid: '2.5.4.3' },
  SERIALNUMBER: { oid: '2.5.4.5', isPrintable: true },
};

/** The library signs through a Web Crypto provider. This one leaves it to the key, for which the public half stands in. */
async function signingWith(key: PrivateKey): Promise<{ keys: webcrypto.CryptoKeyPair; provider: object }> {
  const spki = key.publicKey.export({ type: 'spki', format: 'der' });
  const publicKey = await webcrypto.subtle.importKey('spki', spki, signingAlgorithm, true, ['verify']);
  const subtle = {
    exportKey: () => webcrypto.subtle.exportKey('spki', publicKey),
    sign: async (_algorithm: unknown, _key: unknown, data: ArrayBuffer) =>
      Uint8Array.from(await key.sign('RS256', new Uint8Array(data))).buffer,
  };
  const provider = { subtle, getRandomValues: (bytes: Uint8Array) => webcrypto.getRandomValues(bytes) };
  return { keys: { publicKey, privateKey: publicKey }, provider };
}

const commonNameOnly = (text: string): Name => new Name([{ CN: [{ utf8String: text }] }]);
const signingOnly = (): KeyUsagesExtension => new KeyUsagesExtension(KeyUsageFlags.digitalSignature, true);

/** Returns the certificate as PEM. */
export async function selfSign(key: KeyObject | PrivateKey, commonName: string, now: Date): Promise<string> {
  const { keys, provider } = await signingWith(key instanceof KeyObject ? softwareKey(key) : key);
  const validity = { notBefore: later(now, -HOUR), notAfter: later(now, VALIDITY_MS) };
  const extensions = [new BasicConstraintsExtension(false, undefined, true), signingOnly()];
  const certificate = await X509CertificateGenerator.createSelfSigned(
    { name: commonNameOnly(commonName), ...validity, signingAlgorithm, keys, extensions },
    provider,
  );
  return `${certificate.toString('pem')}\n`;
}

/** Reads `C=FI, O=Bank, CN=name` and OpenSSL's `/C=FI/O=Bank/CN=name`. A separator counts only before a `NAME=`. */
function parseSubject(subject: string): Name {
  const parts = subject.replace(/^\s*\//, '').split(/[,/]\s*(?=\w+\s*=)/);
  return new Name(
    parts.map((part) => {
      const [, name = '', value = ''] = /^\s*(\w+)\s*=\s*(\S.*?)\s*$/.exec(part) ?? [];
      const { oid, isPrintable } = PARTS[name.toUpperCase()] ?? {};
      if (oid && !isPrintable) return { [oid]: [{ utf8String: value }] };
      if (oid && Name.isPrintableString(value)) return { [oid]: [{ printableString: value }] };
      throw new OperatorError(
        `Cannot read "${part}" in the subject. Write it as "C=FI, O=Bank, CN=name", with any of ${Object.keys(PARTS).join(', ')}.`,
      );
    }),
  );
}

/** Returns a PKCS #10 request as PEM, for the subject or else for the common name. */
export async function requestCertificate(key: PrivateKey, commonName: string, subject?: string): Promise<string> {
  const name = subject === undefined ? commonNameOnly(commonName) : parseSubject(subject);
  const { keys, provider } = await signingWith(key);
  const request = await Pkcs10CertificateRequestGenerator.create(
    { name, keys, signingAlgorithm, extensions: [signingOnly()] },
    provider,
  );
  return request.toString('pem');
}
