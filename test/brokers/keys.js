import 'reflect-metadata';
import { createPrivateKey, createPublicKey, generateKeyPairSync, webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { DAY } from '../../dist/server/platform/clock.js';

/** A key pair with its public JWK. EC is the default because it is quick to make. */
export function makeKey(members = {}, { bits, curve = 'P-256', exponent } = {}) {
  // As text, because Node.js 20 can deadlock when it exports a key object that came straight from the generator.
  const privateKeyEncoding = { type: 'pkcs8', format: 'pem' };
  const { privateKey: pem } = bits
    ? generateKeyPairSync('rsa', { modulusLength: bits, publicExponent: exponent, privateKeyEncoding })
    : generateKeyPairSync('ec', { namedCurve: curve, privateKeyEncoding });
  const [privateKey, publicKey] = [createPrivateKey(pem), createPublicKey(pem)];
  return {
    privateKey,
    publicKey,
    alg: bits ? 'RS256' : 'ES256',
    jwk: { ...publicKey.export({ format: 'jwk' }), ...members },
    pem: publicKey.export({ type: 'spki', format: 'pem' }),
  };
}

export const RSA_SIG = makeKey({ kid: 'rsa-sig', use: 'sig' }, { bits: 2048 });
export const RSA_ENC = makeKey({ kid: 'rsa-enc', use: 'enc' }, { bits: 2048 });
export const JWKS = { keys: [RSA_SIG.jwk, RSA_ENC.jwk] };

const algorithmOf = (key, hash) =>
  key.alg === 'RS256' ? { name: 'RSASSA-PKCS1-v1_5', hash } : { name: 'ECDSA', namedCurve: 'P-256', hash };

/** Self-signed unless `issuer`, an earlier result of this function, is given. */
export async function makeCertificate(name, key, options = {}) {
  const { issuer, ca = false, pathLength, usage, days = 365, hash = 'SHA-256', extensions = [] } = options;
  const signer = issuer?.key ?? key;
  const pkcs8 = signer.privateKey.export({ type: 'pkcs8', format: 'der' });
  const spki = createPublicKey(key.privateKey).export({ type: 'spki', format: 'der' });
  const certificate = await x509.X509CertificateGenerator.create(
    {
      subject: `CN=${name}`,
      issuer: `CN=${issuer?.name ?? name}`,
      notBefore: new Date(Date.now() - 10 * DAY),
      notAfter: new Date(Date.now() + days * DAY),
      signingAlgorithm: algorithmOf(signer, hash),
      signingKey: await webcrypto.subtle.importKey('pkcs8', pkcs8, algorithmOf(signer, hash), false, ['sign']),
      publicKey: new x509.PublicKey(spki.toString('base64')),
      extensions: [
        new x509.BasicConstraintsExtension(ca, pathLength, true),
        ...(usage ? [new x509.KeyUsagesExtension(x509.KeyUsageFlags[usage], true)] : []),
        ...extensions,
      ],
    },
    webcrypto,
  );
  return { name, key, pem: `${certificate.toString('pem')}\n`, base64: certificate.toString('base64') };
}
