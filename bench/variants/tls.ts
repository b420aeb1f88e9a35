import { diffieHellman, generateKeyPairSync } from 'node:crypto';
import { createDriver } from '../driver.js';
import { oidcOperations, signatureOperations } from '../floor.js';
import { makeCertificate } from './certificate.js';
import type { Variant } from './variant.js';

/** ftn-idp ends TLS 1.3 itself. Each person makes one full handshake, and the broker keeps its connections. */
export const tls: Variant = async ({ folder, start, operations }) => {
  const { cert, certFile, keyFile } = await makeCertificate(folder);
  const system = await start({ env: { FTN_TLS_CERT_FILE: certFile, FTN_TLS_KEY_FILE: keyFile }, certificate: cert });

  const { publicKey } = generateKeyPairSync('x25519');
  const agree = (): Buffer => diffieHellman({ privateKey: generateKeyPairSync('x25519').privateKey, publicKey });
  const { sign } = signatureOperations(generateKeyPairSync('ec', { namedCurve: 'P-256' }));
  const floor = [operations.password, ...oidcOperations(operations), agree, sign];
  return { system, identify: await createDriver(system), floor };
};
