// The SAML V2.0 Holder-of-Key Web Browser SSO Profile. The browser's certificate only carries a key: it identifies nobody.
import { X509Certificate } from 'node:crypto';
import { Refusal } from '../../platform/errors.js';
import { isSamePublicKey } from '../../platform/key-objects.js';
import { certificateBody } from './certificates.js';
import { NS } from './names.js';
import { holderOfKeyProblems as problems } from './holder-of-key-problems.js';
import { attribute, children, textOf, within, type Element } from './xml-reading.js';

export const HOLDER_OF_KEY_METHOD = 'urn:oasis:names:tc:SAML:2.0:cm:holder-of-key';

/** Of a request that came to the holder-of-key endpoint. */
export interface Holder {
  certificate?: X509Certificate;
}

/** A subject that holds nothing but holder-of-key confirmations names a key, and no person. */
export function namesOnlyKeys(subject: Element): boolean {
  const confirmations = children(subject, NS.assertion, 'SubjectConfirmation');
  const hasName = ['NameID', 'EncryptedID', 'BaseID'].some((name) => within(subject, name).length > 0);
  return !hasName && confirmations.every((one) => attribute(one, 'Method') === HOLDER_OF_KEY_METHOD);
}

function carries(element: Element, { publicKey }: X509Certificate): boolean {
  try {
    const named = new X509Certificate(Buffer.from(certificateBody(textOf(element) ?? ''), 'base64'));
    return isSamePublicKey(named.publicKey, publicKey);
  } catch {
    return false;
  }
}

/** The browser must have shown a certificate, and the one that the broker saw if the request names it (2.5.1). */
export function confirmHolder({ request, holder }: { request: Element; holder?: Holder }): void {
  if (!holder) return;
  const { certificate } = holder;
  if (!certificate) throw new Refusal(problems['saml-browser-certificate-missing']);
  for (const subject of within(request, 'Subject').filter(namesOnlyKeys)) {
    if (!within(subject, 'X509Certificate').some((named) => carries(named, certificate))) {
      throw new Refusal(problems['saml-browser-certificate-other']);
    }
  }
}
