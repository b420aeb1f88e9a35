import { promisify } from 'node:util';
import { encrypt, type EncryptionAlgorithm } from 'xml-encryption';
import type { SamlBroker } from './broker/broker.js';
import { registeredCertificate } from './certificates.js';

export interface Recipient {
  /** PEM. */
  certificate: string;
  cipher: SamlBroker['assertionEncryption'];
}

const CIPHERS: Record<Recipient['cipher'], EncryptionAlgorithm> = {
  'aes128-gcm': 'http://www.w3.org/2009/xmlenc11#aes128-gcm',
  'aes256-gcm': 'http://www.w3.org/2009/xmlenc11#aes256-gcm',
  'aes256-cbc': 'http://www.w3.org/2001/04/xmlenc#aes256-cbc',
};

/** Returns an `xenc:EncryptedData` element with its key inside. */
export async function encryptXml(xml: string, { certificate, cipher }: Recipient): Promise<string> {
  const encrypted = await promisify(encrypt)(xml, {
    // The library hands it to node:crypto, which would parse the PEM for every assertion.
    rsa_pub: registeredCertificate(certificate).publicKey as unknown as Buffer,
    pem: certificate,
    keyEncryptionAlgorithm: 'http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p',
    encryptionAlgorithm: CIPHERS[cipher],
    // CBC has no integrity of its own, but the response's signature covers the ciphertext.
    disallowEncryptionWithInsecureAlgorithm: false,
    warnInsecureAlgorithm: false,
  });
  return encrypted.trim().replace(/>\s+</g, '><');
}
