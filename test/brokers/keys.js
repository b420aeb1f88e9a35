import 'reflect-metadata';
import { createPublicKey, webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { DAY } from '../../dist/server/platform/clock.js';
import { generateKey, takeRsaKey } from '../support/key-stock.js';

function pairOf(privateKey, members) {
  const publicKey = createPublicKey(privateKey);
  return {
    privateKey,
    publicKey,
    alg: privateKey.asymmetricKeyType === 'rsa' ? 'RS256' : 'ES256',
    jwk: { ...publicKey.export({ format: 'jwk' }), ...members },
    pem: publicKey.export({ type: 'spki', format: 'pem' }),
  };
}

/** A key pair with its public JWK. EC is the default because it is quick to make. */
export function makeKey(members = {}, { bits, curve = 'P-256', exponent } = {}) {
  const privateKey = bits
    ? generateKey('rsa', { modulusLength: bits, publicExponent: exponent })
    : generateKey('ec', { namedCurve: curve });
  return pairOf(privateKey, members);
}

export const RSA_SIG = pairOf(await takeRsaKey(), { kid: 'rsa-sig', use: 'sig' });
export const RSA_ENC = pairOf(await takeRsaKey(), { kid: 'rsa-enc', use: 'enc' });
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
