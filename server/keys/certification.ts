// Getting a CA's certificate for a SAML key that stays where it is.
import type { X509Certificate } from 'node:crypto';
import type { Actor } from '../audit/event.js';
import { OperatorError } from '../platform/errors.js';
import { isSamePublicKey } from '../platform/key-objects.js';
import { changeKeys, type ChangeResult, type KeyParts } from './change.js';
import type { KeyRecord } from './key.js';
import { isPublished } from './lifecycle.js';
import { publicKeyOf } from './storage.js';
import { loadKeys } from './store.js';

const certifiable = (keys: KeyRecord[]): KeyRecord[] =>
  keys.filter((key) => key.purpose === 'saml' && isPublished(key));

/** For the next SAML key, unless `kid` names the active one. */
export async function certificateRequest(
  parts: KeyParts,
  { kid, subject }: { kid?: string; subject?: string },
): Promise<{ kid: string; request: string }> {
  const stored = await loadKeys(parts.db, parts);
  const key = certifiable(stored.records).find((each) => (kid ? each.kid === kid : each.state === 'next'));
  if (!key) {
    throw new OperatorError(
      `${kid} is not the active or the next SAML key. See them with: ftn-idp keys list --purpose saml`,
    );
  }
  const { requestCertificate } = await import('./self-signed.js');
  return {
    kid: key.kid,
    request: await requestCertificate(stored.privateKeyOf(key.kid), parts.config.bank.name, subject),
  };
}

/** Of a chain, only the key's own certificate is kept. */
export async function attachCertificate(
  parts: KeyParts,
  certificates: X509Certificate[],
  actor: Actor,
): Promise<ChangeResult & { kid: string }> {
  let kid = '';
  function plan(keys: KeyRecord[], now: Date): KeyRecord[] {
    for (const key of certifiable(keys)) {
      const certificate = certificates.find(({ publicKey }) => isSamePublicKey(publicKey, publicKeyOf(key)));
      if (!certificate) continue;
      if (new Date(certificate.validTo) <= now) {
        throw new OperatorError(`The certificate expired on ${certificate.validTo}. Get a new one.`);
      }
      kid = key.kid;
      return keys.map((each) => (each === key ? { ...key, certificate: certificate.toString() } : each));
    }
    throw new OperatorError(
      'The certificate is not for the active or the next SAML key. Ask for one with: ftn-idp keys csr',
    );
  }
  const change = await changeKeys(parts, { actor, plan });
  return { ...change, kid };
}
